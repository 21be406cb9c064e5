"""Conditions on candidates' features. A candidate that lacks a feature has no value of it."""

import operator
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Mask
from cobandit_learning.features.columns import Column, Columns, Value, comparable

ORDERINGS = {"$lt": operator.lt, "$lte": operator.le, "$gt": operator.gt, "$gte": operator.ge}


class Among(NamedTuple):
    """Of tags, any one will do."""

    feature: str
    values: Sequence[Value]
    wanted: bool = True

    @property
    def passes_without_feature(self) -> bool:
        return not self.wanted

    def passes(self, columns: Columns) -> Mask:
        found = columns[self.feature].among(map(comparable, self.values))
        return found if self.wanted else ~found

    def mismatch(self, column: Column) -> str | None:
        """What the feature holds, if these values are of a type that none of it could equal."""
        for value in self.values:
            if isinstance(value, bool):
                if not column.has_flags:
                    return f"{_holds(column)}, not true or false"
            elif not (column.has_texts or _could_be_a_number(value)):
                return f"{_holds(column)}, not text"
        return None


class Compared(NamedTuple):
    feature: str
    ordering: str
    bound: float

    @property
    def passes_without_feature(self) -> bool:
        return False

    def passes(self, columns: Columns) -> Mask:
        return columns[self.feature].compared(ORDERINGS[self.ordering], self.bound)

    def mismatch(self, column: Column) -> str | None:
        return (
            None if column.has_numbers else f"{_holds(column)}, and {self.ordering} needs numbers"
        )


class Exists(NamedTuple):
    feature: str
    wanted: bool

    @property
    def passes_without_feature(self) -> bool:
        return not self.wanted

    def passes(self, columns: Columns) -> Mask:
        present = columns[self.feature].present
        return present if self.wanted else ~present

    def mismatch(self, column: Column) -> str | None:
        return None


Condition = Among | Compared | Exists


class Joined(NamedTuple):
    parts: Sequence["Filter"]
    needs_all: bool

    def passes(self, columns: Columns) -> Mask:
        join = np.logical_and if self.needs_all else np.logical_or
        found = np.full(columns.count, self.needs_all)
        for part in self.parts:
            join(found, part.passes(columns), out=found)
        return found


Filter = Condition | Joined


def conditions(whole: Filter) -> Iterator[Condition]:
    if isinstance(whole, Joined):
        for part in whole.parts:
            yield from conditions(part)
    else:
        yield whole


def _could_be_a_number(value: Value) -> bool:
    return not isinstance(value, str) or value.strip().removeprefix("-").isdigit()


def _holds(column: Column) -> str:
    if column.has_texts:
        return "text"
    return "true or false" if column.has_flags else "numbers" if column.has_numbers else "a vector"
