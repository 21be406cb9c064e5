"""Finds an earlier import's rows in a file that would give them other ids, as after a new column.

The server gives a sample of short runs of imported rows. A row with a time of day is recognised
by that. Any other row is too like its neighbours, so only a whole run is recognised.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, time
from itertools import groupby

import numpy as np

from cobandit_client import LogEntry
from cobandit_files.entries import Entries
from cobandit_files.feature_names import folded

_NEARLY_ALL = 0.95
_CONVINCING_RUN = 16  # rows, unless they begin the file
_MOST_TRIES = 200  # for a run that is found again and again with other features
_MADE = "import-"


@dataclass
class _Run:
    rows: list[LogEntry]
    text: str  # a letter for each row's outline
    tries: int = 0
    found: bool = False
    begins_file: bool = False
    timely: set[int] = field(default_factory=set)  # the places of those found by their times


class EarlierImports:
    """`add` all of a file's entries with their ids, in order. `columns` names its own features."""

    def __init__(
        self, sample: Iterable[LogEntry], columns: Collection[str], default_reward: float | None
    ) -> None:
        self._columns, self._default = {*map(folded, columns)}, default_reward
        self._letters: dict[object, str] = {}
        self._runs: list[_Run] = []
        self._by_time: dict[tuple[datetime | None, str, str], list[tuple[_Run, int]]] = defaultdict(
            list
        )
        for _, members in groupby(sample, lambda entry: entry.run):
            rows = list(members)
            outlines = [(row.task, row.action.action_id, row.reward) for row in rows]
            letters = [self._letters.setdefault(o, chr(len(self._letters) + 1)) for o in outlines]
            self._runs.append(run := _Run(rows, "".join(letters)))
            for n, row in enumerate(rows):
                if moment := _moment(row.time):
                    self._by_time[moment, row.task, row.action.action_id].append((run, n))
        self._with_ids = set(map(_has_ids, self._runs))
        self._sampled = {_key(row) for run in self._runs for row in run.rows}
        self._unseen = set(self._sampled)
        self._tail: list[LogEntry] = []
        self._size, self._span = 0, list[datetime]()

    def __bool__(self) -> bool:
        return bool(self._runs)

    def add(self, entries: Entries) -> None:
        rows = self._tail + (new := list(entries))
        texts = {ids: "".join(self._letter(row, ids) for row in rows) for ids in self._with_ids}
        self._unseen.difference_update(map(_key, new))
        moments = [_moment(row.time) for row in new]
        if known := [*self._span, *filter(None, moments)]:
            self._span = [min(known), max(known)]
        for row, moment in zip(new, moments, strict=True):
            # Whatever its reward, as a corrected one would count beside the first.
            for run, n in self._by_time.get((moment, row.task, row.action.action_id), ()):
                if (
                    n not in run.timely
                    and _key(row) not in self._sampled
                    and self._alike(run.rows[n], row)
                ):
                    run.timely.add(n)
        for run in self._runs:
            self._search(run, rows, texts[_has_ids(run)])
        self._size += len(new)
        self._tail = rows[1 - _CONVINCING_RUN :]

    def repeated(self) -> str | None:
        """The id of an import that the file repeats under other ids. The first ones had none."""
        by_import: dict[str, list[_Run]] = defaultdict(list)
        for run in self._runs:
            by_import[run.rows[0].import_id or ""].append(run)
        return next(
            (id_ for id_, runs in by_import.items() if self._in_time(runs) or self._in_order(runs)),
            None,
        )

    def _in_time(self, runs: list[_Run]) -> bool:
        """Two files that only touch may share a row by chance, so one moment is too little."""
        within = [
            (moment, n in run.timely)
            for run in runs
            for n, row in enumerate(run.rows)
            if _key(row) in self._unseen and self._span and (moment := _moment(row.time))
            if self._span[0] <= moment <= self._span[1]
        ]
        found = [moment for moment, is_found in within if is_found]
        unseen = sum(_key(row) in self._unseen for run in runs for row in run.rows)
        is_enough = len(set(found)) > 1 or 0 < len(found) == unseen
        return is_enough and len(found) >= _NEARLY_ALL * len(within)

    def _in_order(self, runs: list[_Run]) -> bool:
        others = [run for run in runs if _key(run.rows[-1]) in self._unseen]
        found = [run for run in others if run.found]
        size = sum(len(run.rows) for run in found)
        is_start = any(run.begins_file for run in found) and (size > 1 or self._size == 1)
        return (size >= _CONVINCING_RUN or is_start) and len(found) >= _NEARLY_ALL * len(others)

    def _search(self, run: _Run, rows: list[LogEntry], text: str) -> None:
        start = -1
        while not run.found and run.tries < _MOST_TRIES:
            if (start := text.find(run.text, start + 1)) < 0:
                return
            run.tries += 1
            run.found = all(map(self._alike, run.rows, rows[start : start + len(run.rows)]))
            run.begins_file = run.found and not start and self._size == len(self._tail)

    def _letter(self, row: LogEntry, with_id: bool) -> str:
        reward = self._default if row.reward is None else row.reward
        return self._letters.get((row.task, row.action.action_id * with_id, reward), "\0")

    def _alike(self, stored: LogEntry, row: LogEntry) -> bool:
        """Whether nothing that both rows have tells them apart."""
        ids = stored.request_id, row.request_id
        if ids[0] != ids[1] and not any(each.startswith(_MADE) for each in ids):
            return False
        if stored.time and row.time and not _at_once(stored.time, row.time):
            return False
        first, second = stored.action.features, row.action.features
        if isinstance(first, np.ndarray) and second is not None and len(first) == len(second):
            return isinstance(second, Mapping) or bool(np.allclose(first, np.asarray(second)))
        had, has = _values(stored), _values(row)
        return all(_same(had[name], has[name]) for name in had.keys() & has.keys() & self._columns)


def _has_ids(run: _Run) -> bool:
    """The actions' column may be the one that was added."""
    return any(row.action.action_id for row in run.rows)


def _at_once(first: datetime, second: datetime) -> bool:
    if time() in (first.time(), second.time()):  # one may have only the date
        return first.date() == second.date()
    return abs((first - second).total_seconds()) < 0.001


def _key(row: LogEntry) -> tuple[str, str, int]:
    return row.request_id, row.task, row.slot


def _moment(when: datetime | None) -> datetime | None:
    """To the millisecond. None unless it has a time of day."""
    if when is None or when.time() == time():
        return None
    return when.replace(microsecond=when.microsecond // 1000 * 1000)


def _values(row: LogEntry) -> dict[str, object]:
    features = row.action.features if isinstance(row.action.features, Mapping) else {}
    return {folded(n): value for n, value in {**features, **(row.context or {})}.items()}


def _same(stored: object, value: object) -> bool:
    """Earlier releases cut texts, and a column's kind may have changed."""
    if isinstance(stored, str) and isinstance(value, str):
        return stored.split() == value.split() or (len(stored) > 60 and stored[:60] == value[:60])
    are_numbers = isinstance(stored, int | float) and isinstance(value, int | float)
    if are_numbers or (isinstance(stored, list) and isinstance(value, list)):
        return stored == value
    return True
