"""Candidates' features by name, as rules read them."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from cobandit_learning.arrays import Indices, Mask, Vector
from cobandit_learning.features.texts import as_it_looks, folded
from cobandit_learning.features.values import Candidates

Value = str | float  # a flag is a bool

_DECIMAL = re.compile(r"\s*-?\d{1,30}(\.\d+)?\s*")
_ID_NAMES = folded("id"), folded("action_id")


def as_number(value: Value | None) -> float:
    """Shop systems send prices as text. NaN if it is no number."""
    if value is None or (isinstance(value, str) and not _DECIMAL.fullmatch(value)):
        return np.nan
    return float(value)


def comparable(value: Value) -> Value:
    """One for 7, 7.0 and "7", as an export may give a code as either. A flag is 0 or 1."""
    if isinstance(value, str):
        return as_it_looks(value)
    return value if value % 1 else str(int(value))


class Column:
    """One feature. A row stands in it once for each of its values, so several times for tags."""

    def __init__(self, count: int) -> None:
        self.count, self.name = count, ""
        self.rows: list[int] = []  # ascending
        self.values: list[Value | None] = []  # None for an embedding

    @cached_property
    def present(self) -> Mask:
        return self._mask(self._rows)

    @cached_property
    def numbers(self) -> Vector:
        """NaN where there is none."""
        found = np.full(self.count, np.nan)
        found[self.rows] = list(map(as_number, self.values))
        return found

    @cached_property
    def has_numbers(self) -> bool:
        return not np.isnan(self.numbers).all()

    @cached_property
    def has_texts(self) -> bool:
        return any(isinstance(value, str) for value in self.values)

    @property
    def has_flags(self) -> bool:
        """Or numbers that could be flags."""
        return bool(self._groups) and self._groups.keys() <= {"0", "1"}

    def among(self, values: Iterable[Value]) -> Mask:
        """The rows that have any of these, which are `comparable`."""
        groups = self._groups
        found = [groups[value] for value in values if value in groups]
        return self._mask(self._rows[np.isin(self._group_of, found)])

    def of_row(self, row: int) -> set[Value]:
        start, end = self._rows.searchsorted([row, row + 1]).tolist()
        return {comparable(value) for value in self.values[start:end] if value is not None}

    @cached_property
    def _rows(self) -> Indices:
        return np.array(self.rows, np.intp)

    @cached_property
    def _groups(self) -> dict[Value, int]:
        distinct = {comparable(value) for value in set(self.values) if value is not None}
        return {value: n for n, value in enumerate(distinct)}

    @cached_property
    def _group_of(self) -> Indices:
        known = {v: self._groups[comparable(v)] for v in set(self.values) if v is not None}
        return np.array([-1 if v is None else known[v] for v in self.values], np.intp)

    def _mask(self, rows: Indices) -> Mask:
        mask = np.zeros(self.count, bool)
        mask[rows] = True
        return mask


class Columns:
    """Any spelling of a name finds its column."""

    def __init__(self, candidates: Candidates) -> None:
        self.count = count = len(candidates)
        columns: dict[str, Column] = defaultdict(lambda: Column(count))
        for row, action in enumerate(candidates.actions):
            for name, number in action.named.items():
                value = number if len(name) == 1 else name[1] if isinstance(name[1], str) else None
                if value is None and name[-1]:  # an embedding stands once, by its first place
                    continue
                if not (isinstance(value, str) and value.isspace()):
                    column = columns[folded(name[0])]
                    column.name = name[0]
                    column.rows.append(row)
                    column.values.append(value)
        self._columns, self._ids = dict(columns), candidates.ids or []

    @property
    def names(self) -> list[str]:
        return [column.name for column in self._columns.values()]

    def __getitem__(self, name: str) -> Column:
        """It has no rows if no candidate has the feature."""
        if found := self._columns.get(folded(name)):
            return found
        return self._of_ids if folded(name) in _ID_NAMES else Column(self.count)

    @cached_property
    def _of_ids(self) -> Column:
        column = Column(self.count)
        column.rows, column.values = list(range(len(self._ids))), list(self._ids)
        return column


_kept: WeakKeyDictionary[Candidates, Columns] = WeakKeyDictionary()


def columns_of(candidates: Candidates) -> Columns:
    """They last as long as the candidates, which for a whole catalogue is until it changes."""
    if (found := _kept.get(candidates)) is None:
        found = _kept[candidates] = Columns(candidates)
    return found
