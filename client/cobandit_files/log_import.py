"""Sending a file of past decisions to a campaign. The whole file is checked before any is sent."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import uuid4

from cobandit_client import Candidate, Client, CobanditError, LogEntry
from cobandit_files import limits
from cobandit_files.bad_rows import BadRows
from cobandit_files.batches import batches, count_values
from cobandit_files.errors import FileError, notice
from cobandit_files.log_file import LogFile
from cobandit_files.row import Row
from cobandit_files.row_ids import RowIds

_CLOCK_SKEW = timedelta(minutes=5)
_FEWEST_ALIKE = 10  # rows, for equal rewards to be worth a notice


class RefusedRowError(FileError):
    """The server refused what the check had passed."""


@dataclass
class Tally:
    counted: int = 0
    already_counted: int = 0
    refused: int = 0  # a refusal ends the import, but scripts read this key of `--json`


class LogImport:
    """`items` has features by action id. Those in a row itself go before them."""

    def __init__(self, log: LogFile, items: Mapping[str, Any], source: str = "") -> None:
        self._log, self._items, self._source = log, items, source
        self._unlisted = 0
        self.id = uuid4().hex[:12]
        self.bad_rows = BadRows(log.table)

    def check(self, advance: Callable[[int], None], *, skip_bad_rows: bool = False) -> int:
        """Reads every row, and returns the number of entries."""
        size, future, rewards = 0, 0, set[float | None]()
        soon, latest = datetime.now(UTC) + _CLOCK_SKEW, ""
        for row, entry in self._entries(make_ids=False):
            size += 1
            if len(rewards) < 2:
                rewards.add(entry.reward)
            if entry.time and entry.time > soon:
                future, latest = future + 1, f"{entry.time:%Y-%m-%d %H:%M} UTC on line {row.line}"
            if size % 1000 == 0:
                advance(1000)
        self.bad_rows.settle(skip=skip_bad_rows, any_good=size > 0)
        path = self._log.table.path
        if self._unlisted:
            notice(path, f"{self._unlisted:,} of {size:,} rows have an action that is not listed")
        if future:
            cause = f"{future:,} times are in the future, such as {latest}, and count as now"
            notice(path, f"{cause}: check their time zone and --date-order")
        if len(rewards) == 1 and size >= _FEWEST_ALIKE:
            same = "missing" if (reward := rewards.pop()) is None else f"{reward:g}"
            need = "a log needs a row for each action shown, clicked or not"
            notice(path, f"every reward is {same}, which tells no action from another: {need}")
        return size

    def send(self, client: Client, campaign: str, advance: Callable[[int], None]) -> Tally:
        """Stops at the first row that the server refuses."""
        tally = Tally()
        numbered = ((row.line, entry) for row, entry in self._entries(make_ids=True))
        for batch in batches(numbered, _size):
            results = client.import_log(campaign, [entry for _, entry in batch], import_id=self.id)
            for (line, _), result in zip(batch, results, strict=True):
                if isinstance(result, CobanditError):
                    cause = f"the server refused it: {result.message!r}"
                    raise RefusedRowError(self._log.table.path, line, cause)
                tally.counted += result
                tally.already_counted += not result
            advance(len(batch))
        return tally

    def _entries(self, *, make_ids: bool) -> Iterator[tuple[Row, LogEntry]]:
        self._unlisted = 0
        entries = self._log.entries(joined=bool(self._items), on_error=self.bad_rows.add)
        with closing(RowIds(self._source)) as ids:
            for row, entry in entries:
                if row.line in self.bad_rows.lines:
                    continue
                try:
                    entry = self._joined(row, entry) if self._items else entry
                    if entry.request_id:
                        prefix = f"{self._source}:" if self._source else ""
                        entry = replace(entry, request_id=prefix + ids.distinct(row, entry))
                    elif make_ids:
                        entry = replace(entry, request_id=ids.make(row, entry))
                    if not make_ids:
                        _check_limits(row, entry)
                except FileError as error:
                    self.bad_rows.add(error)
                else:
                    yield row, entry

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


def _check_limits(row: Row, entry: LogEntry) -> None:
    if len(entry.request_id.encode()) > limits.NAME_BYTES:
        raise row.error(f"the request id is over the limit of {limits.NAME_BYTES} bytes")
    if entry.time and entry.time.year < 1970:
        raise row.error(f"the time {entry.time.date()} is before 1970")
    try:
        values = limits.check_size("the action", entry.action.features)
        crosses = values * (1 + limits.check_size("the context", entry.context))
    except ValueError as error:
        raise row.error(str(error)) from error
    if crosses > limits.TERMS:
        cause = f"the action and the context make {crosses:,} features and crosses"
        raise row.error(f"{cause}, over the limit of {limits.TERMS:,}")


def _size(numbered: tuple[int, LogEntry]) -> int:
    _, entry = numbered
    return count_values(entry.action.features) + count_values(entry.context)
