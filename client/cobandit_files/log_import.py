"""Sending a file of past decisions to a campaign. The whole file is checked before any is sent."""

import re
import shlex
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import takewhile
from pathlib import Path
from typing import Any
from uuid import uuid4

from grpc import StatusCode

from cobandit_client import Client, CobanditError
from cobandit_files.bad_rows import BadRows
from cobandit_files.batches import batches
from cobandit_files.digests import digest
from cobandit_files.earlier_imports import EarlierImports
from cobandit_files.entry_encoding import encode_entries
from cobandit_files.errors import FileError, notice
from cobandit_files.import_entries import ImportEntries
from cobandit_files.log_file import LogFile
from cobandit_files.read_ahead import read_ahead
from cobandit_files.sample_weights import is_uneven

_VALUE_BYTES = 8
_MARK = re.compile(r"(?<=^[0-9a-f]{12})-[0-9a-f]{6}$")
_CLOCK_SKEW = timedelta(minutes=5)
_FEWEST_ALIKE = 10  # with fewer rows, equal rewards get no notice
_FEWEST_HARMFUL = 100  # rows of clicks alone, whose actions would seem never to miss


class RefusedRowError(FileError):
    """A row passed the check, and was refused when it was sent."""


class RepeatedImportError(FileError):
    def __init__(self, path: Path, import_id: str) -> None:
        undo = f"`cobandit campaign forget CAMPAIGN --import {shlex.quote(import_id)}`"
        super().__init__(
            path,
            None,
            "its rows were imported before, with other columns or values, and would count "
            "twice. So nothing was stored. Import only its new rows"
            + (f", or first undo the earlier import with {undo}" if import_id else "")
            + ". If they are other rows after all, give this file a --source NAME",
        )


@dataclass
class ImportCounts:
    counted: int = 0
    already_counted: int = 0
    refused: int = 0  # a refusal ends the import, but scripts read this key of `--json`


class LogImport:
    """`items` has features by action id. A row's own features override them."""

    def __init__(self, log: LogFile, items: Mapping[str, Any], source: str = "") -> None:
        self._log, self._items, self._source = log, items, source
        # So that a later import can tell which earlier ones had its source.
        self._source_mark = f"-{digest(source).hex()[:6]}" if source else ""
        self.id = uuid4().hex[:12] + self._source_mark
        self.bad_rows, self._is_uneven = BadRows(log.table), is_uneven(log.table)

    def check(
        self,
        advance: Callable[[int], None],
        *,
        skip_bad_rows: bool = False,
        earlier: EarlierImports | None = None,
    ) -> int:
        """Reads every row, and returns the number of entries."""
        size, future, rewards = 0, 0, set[float | None]()
        soon, latest = datetime.now(UTC) + _CLOCK_SKEW, ""
        checked = self._entries(checking=True, with_ids=bool(earlier))
        for entries in checked:
            lines, times = entries.block.lines, entries.times
            size += len(lines)
            if len(rewards) < 2:
                rewards.update(entries.rewards)
            if late := [n for n, time in enumerate(times) if time and time > soon]:
                future += len(late)
                latest = f"{times[late[-1]]:%Y-%m-%d %H:%M} UTC on line {lines[late[-1]]}"
            if earlier:
                earlier.add(entries)
            advance(len(lines))
        self.bad_rows.report_and_check(skip=skip_bad_rows, any_good=size > 0)
        path = self._log.table.path
        if earlier and (import_id := earlier.repeated()) is not None:
            raise RepeatedImportError(path, import_id)
        if self._is_uneven:
            cause = "it is an uneven sample, so its probabilities are not stored"
            notice(path, f"{cause}: `cobandit evaluate --log` weights its rows")
        if checked.unlisted:
            notice(path, f"{checked.unlisted:,} of {size:,} rows have an action that is not listed")
        if future:
            cause = f"{future:,} times are in the future, such as {latest}, and count as now"
            notice(path, f"{cause}: check their time zone and --date-order")
        if len(rewards) == 1 and size >= _FEWEST_ALIKE:
            same = "missing" if (reward := rewards.pop()) is None else f"{reward:g}"
            need = (
                "a log needs a row for each action shown, clicked or not. "
                "For purchases or clicks alone, use `cobandit events import`"
            )
            cause = f"every reward is {same}, which tells no action from another: {need}"
            if reward and reward > 0 and size >= _FEWEST_HARMFUL:
                raise FileError(path, None, cause)
            notice(path, cause)
        return size

    def send(self, client: Client, campaign: str, advance: Callable[[int], None]) -> ImportCounts:
        """Stops at the first row that the server refuses."""
        counts = ImportCounts()
        calls = batches(self._encoded(), lambda numbered: len(numbered[1]) // _VALUE_BYTES)
        with closing(read_ahead(calls)) as prepared:
            for batch in prepared:
                lines, entries = zip(*batch, strict=True)
                results = client.import_log(campaign, entries, import_id=self.id)
                for line, result in zip(lines, results, strict=True):
                    if isinstance(result, CobanditError):
                        cause = f"the server refused it: {result.message!r}"
                        if result.code is StatusCode.ALREADY_EXISTS:
                            cause += "; --source NAME keeps this file's ids apart"
                        raise RefusedRowError(self._log.table.path, line, cause)
                counts.counted += results.count(True)
                counts.already_counted += results.count(False)
                advance(len(batch))
        return counts

    def earlier_imports(self, client: Client, campaign: str) -> EarlierImports:
        """Those from the same source."""
        sample = takewhile(lambda row: row.run, client.export_log(campaign, sample_imports=True))
        own = [row for row in sample if "".join(_MARK.findall(row.import_id)) == self._source_mark]
        names = [feature.name for feature in self._log.table.features.values()]
        return EarlierImports(own, names, self._log.default_reward)

    def _entries(self, *, checking: bool, with_ids: bool = True) -> ImportEntries:
        return ImportEntries(
            self._log,
            self._items,
            self._source,
            self.bad_rows,
            checking=checking,
            with_ids=with_ids,
        )

    def _encoded(self) -> Iterator[tuple[int, bytes]]:
        """Each entry's line and message."""
        for entries in self._entries(checking=False):
            if self._is_uneven:  # without their weights, they would mislead `evaluate`
                entries.probabilities = [None] * len(entries.block)
            yield from zip(entries.block.lines, encode_entries(entries), strict=True)
