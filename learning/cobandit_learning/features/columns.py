"""Candidates' features by name, as rules read them."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cobandit_learning.arrays import Growing, Indices, Mask, Vector, spans
from cobandit_learning.features.order import Order
from cobandit_learning.features.texts import as_it_looks, folded
from cobandit_learning.features.values import Candidates, Named

Value = str | float  # a flag is a bool

KEPT_MASKS = 16  # of one feature: the conditions that were tested last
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


def values_of(features: Named) -> Iterator[tuple[str, Value | None]]:
    """Each with its feature's name. An embedding stands once, as None."""
    for name, number in features.items():
        if len(name) == 1:
            yield name[0], number
        elif not isinstance(name[1], str):
            if not name[1]:
                yield name[0], None
        elif not name[1].isspace():
            yield name[0], name[1]


class Values:
    """One feature of rows that are only added to. A row has several values if they are tags."""

    def __init__(self) -> None:
        self.count, self.has_tags = 0, False
        # An entry for each value of each row, by row. A code stands for a distinct value.
        self._rows, self._codes = Growing(np.zeros(0, np.intp)), Growing(np.zeros(0, np.intp))
        self._code_of: dict[Value | None, int] = {}
        self.distinct: list[Value | None] = []  # as they are compared, by code
        self.alike: dict[Value | None, list[int]] = defaultdict(list)  # the codes of each of those
        self.numbers, self.is_text = Growing(np.zeros(0)), Growing(np.zeros(0, bool))
        self._masks: dict[Hashable, Growing] = {}

    @property
    def nbytes(self) -> int:
        return 16 * len(self._rows.array) + 300 * len(self.distinct) + len(self._masks) * self.count

    def add(self, rows: Sequence[int], values: Sequence[Value | None], count: int) -> None:
        """Those of the rows from its count up to this one."""
        new = [value for value in dict.fromkeys(values) if value not in self._code_of]
        for code, value in enumerate(new, len(self.distinct)):
            self._code_of[value] = code
            self.distinct.append(None if value is None else comparable(value))
            self.alike[self.distinct[-1]].append(code)
        self.numbers.extend(list(map(as_number, new)))
        self.is_text.extend([isinstance(value, str) for value in new])
        self.has_tags |= len(set(rows)) < len(rows)
        self._rows.extend(rows)
        self._codes.extend(list(map(self._code_of.__getitem__, values)))
        self.count = count

    def having(self, key: Hashable, by_code: Callable[[], Mask]) -> Mask:
        """The rows with any of these values. Under the same key, only new rows are looked at."""
        kept = self._masks.pop(key, None) or Growing(np.zeros(0, bool))
        self._masks[key] = kept
        if len(self._masks) > KEPT_MASKS:
            del self._masks[next(iter(self._masks))]
        if (done := len(kept.array)) < self.count:
            start = self._rows.array.searchsorted(done)
            kept.extend(np.zeros(self.count - done, bool))
            kept.array[self._rows.array[start:][by_code()[self._codes.array[start:]]]] = True
        return kept.array

    def of_row(self, row: int) -> set[Value]:
        start, end = self._rows.array.searchsorted([row, row + 1]).tolist()
        found = (self.distinct[code] for code in self._codes.array[start:end].tolist())
        return {value for value in found if value is not None}

    def signatures(self, seed: int) -> Vector:
        """A number for each row, which differs unless their values are the same."""
        numbers = np.random.default_rng(seed).random(len(self.distinct))
        return np.asarray(np.bincount(self._rows.array, numbers[self._codes.array], self.count))

    def taken(self, rows: Indices) -> Values:
        starts, ends = self._rows.array.searchsorted([rows, rows + 1])
        some = copy(self)
        some.count, some._masks = len(rows), {}
        some._rows = Growing(np.repeat(np.arange(len(rows)), ends - starts))
        some._codes = Growing(self._codes.array[spans(starts, ends - starts)])
        return some


class Column:
    """One feature of some candidates. The masks that it gives must not be changed."""

    def __init__(self, values: Values, order: Order | None = None) -> None:
        self._values, self._order = values, order

    @classmethod
    def of(cls, rows: Sequence[int], values: Sequence[Value | None], count: int) -> Column:
        found = Values()
        found.add(rows, values, count)
        return cls(found)

    @property
    def present(self) -> Mask:
        return self._having("any", lambda: np.ones(len(self._values.distinct), bool))

    @property
    def has_tags(self) -> bool:
        """Whether a row may have several values."""
        return self._values.has_tags

    @cached_property
    def is_used(self) -> bool:
        return bool(self.present.any())

    @cached_property
    def has_numbers(self) -> bool:
        return bool(self._having("numbers", lambda: ~np.isnan(self._values.numbers.array)).any())

    @cached_property
    def has_texts(self) -> bool:
        return bool(self._having("texts", lambda: self._values.is_text.array).any())

    @cached_property
    def has_flags(self) -> bool:
        """Or numbers that could be flags."""
        others = self._having("no flags", lambda: ~self._by_code(["0", "1", None]))
        return bool(not others.any() and self.among(["0", "1"]).any())

    def among(self, values: Iterable[Value]) -> Mask:
        """The rows that have any of these, which are `comparable`."""
        wanted = frozenset(values)
        return self._having(wanted, lambda: self._by_code(wanted))

    def compared(self, test: Callable[[Any, float], Mask], bound: float) -> Mask:
        return self._having((test, bound), lambda: test(self._values.numbers.array, bound))

    def of_row(self, row: int) -> set[Value]:
        return self._values.of_row(self._slots(np.array([row])).item())

    def signatures(self, seed: int) -> Vector:
        return self._arranged(self._values.signatures(seed))

    def taken(self, rows: Indices) -> Column:
        return Column(self._values.taken(self._slots(rows)))

    def _slots(self, rows: Indices) -> Indices:
        return rows if self._order is None else self._order.slots(rows)

    def _having(self, key: Hashable, by_code: Callable[[], Mask]) -> Mask:
        return self._arranged(self._values.having(key, by_code))

    def _arranged(self, by_slot: NDArray[Any]) -> NDArray[Any]:
        return by_slot if self._order is None else self._order.arranged(by_slot)

    def _by_code(self, values: Iterable[Value | None]) -> Mask:
        found, alike = np.zeros(len(self._values.distinct), bool), self._values.alike
        found[[code for value in values for code in alike.get(value, ())]] = True
        return found


class Columns:
    """Any spelling of a name finds its column, which is made when it is first wanted."""

    def __init__(self, count: int, names: dict[str, str], make: Callable[[str], Column]) -> None:
        """`names` has a spelling for each folded name, from which `make` makes the column."""
        self.count, self._names, self._make = count, names, make
        self._made: dict[str, Column] = {}

    @classmethod
    def of(cls, candidates: Candidates) -> Columns:
        count, ids, names = len(candidates), candidates.ids or [], {}
        found: dict[str, tuple[list[int], list[Value | None]]] = defaultdict(lambda: ([], []))
        for row, action in enumerate(candidates.actions):
            for name, value in values_of(action.named):
                rows, values = found[key := folded(name)]
                names[key] = name
                rows.append(row)
                values.append(value)

        def make(key: str) -> Column:
            if is_id(key) and key not in names:
                return Column.of(range(len(ids)), ids, count)
            return Column.of(*found.get(key, ([], [])), count)

        return cls(count, names, make)

    @property
    def names(self) -> list[str]:
        return list(self._names.values())

    def __getitem__(self, name: str) -> Column:
        """It is not `is_used` if no candidate has the feature."""
        key = folded(name)
        if key not in self._names and not is_id(key):
            key = ""  # so that callers' names take no memory
        if key not in self._made:
            self._made[key] = self._make(key)
        return self._made[key]


def is_id(key: str) -> bool:
    """Whether this folded name stands for the actions' ids, if no feature has it."""
    return key in _ID_NAMES
