"""Sending a file of past decisions to a campaign. The whole file is checked before any is sent."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any
from uuid import uuid4

from cobandit_client import Candidate, Client, CobanditError, LogEntry
from cobandit_files.batches import batches, count_values
from cobandit_files.errors import notice
from cobandit_files.log_file import LogFile
from cobandit_files.row_ids import RowIds
from cobandit_files.table import Row

_MOST_NAMED = 20


@dataclass
class Tally:
    counted: int = 0
    already_counted: int = 0
    refused: int = 0


class LogImport:
    """`items` has features by action id. Those in a row itself go before them."""

    def __init__(self, log: LogFile, items: Mapping[str, Any], source: str = "") -> None:
        self._log, self._items, self._source = log, items, source
        self._unlisted = 0
        self.id = uuid4().hex[:12]

    def check(self, advance: Callable[[int], None]) -> int:
        """Reads every row, and returns the number of entries."""
        size = 0
        with closing(RowIds(self._source)) as ids:
            for row, entry in self._entries():
                if entry.request_id:
                    ids.check(row, entry)
                size += 1
                if size % 1000 == 0:
                    advance(1000)
        if self._unlisted:
            cause = f"{self._unlisted:,} of {size:,} rows have an action that is not listed"
            notice(self._log.table.path, cause)
        return size

    def send(self, client: Client, campaign: str, advance: Callable[[int], None]) -> Tally:
        """A notice names the first few rows that the server refuses."""
        tally = Tally()
        for batch in batches(self._identified(), _size):
            results = client.import_log(campaign, [entry for _, entry in batch], import_id=self.id)
            for (line, _), result in zip(batch, results, strict=True):
                if isinstance(result, CobanditError):
                    tally.refused += 1
                    if tally.refused <= _MOST_NAMED:
                        notice(self._log.table.path, f"line {line}: {result.message!r}")
                elif result:
                    tally.counted += 1
                else:
                    tally.already_counted += 1
            advance(len(batch))
        return tally

    def _identified(self) -> Iterator[tuple[int, LogEntry]]:
        with closing(RowIds(self._source)) as ids:
            for row, entry in self._entries():
                if not entry.request_id:
                    entry = replace(entry, request_id=ids.make(row, entry))
                elif self._source:
                    entry = replace(entry, request_id=f"{self._source}:{entry.request_id}")
                yield row.line, entry

    def _entries(self) -> Iterator[tuple[Row, LogEntry]]:
        self._unlisted = 0
        for row, entry in self._log.entries(joined=bool(self._items)):
            yield row, self._joined(row, entry) if self._items else entry

    def _joined(self, row: Row, entry: LogEntry) -> LogEntry:
        action_id, own = entry.action.action_id, entry.action.features
        if not isinstance(own, dict):
            return entry
        if action_id not in self._items:
            if self._log.takes_vectors:
                raise row.error(f"the action {action_id!r} is not among the items")
            self._unlisted += 1
            return entry
        listed = self._items[action_id]
        features = listed if self._log.takes_vectors else {**(listed or {}), **own}
        return replace(entry, action=Candidate(action_id, features))


def _size(numbered: tuple[int, LogEntry]) -> int:
    _, entry = numbered
    return count_values(entry.action.features) + count_values(entry.context)
