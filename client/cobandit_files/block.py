"""Consecutive rows held by column, which are far quicker to convert than one row at a time."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import lru_cache, partial
from itertools import compress, groupby, islice, repeat
from typing import TYPE_CHECKING, Any, TypeVar, cast

from cobandit_files.cell_errors import complaint, is_error
from cobandit_files.cell_types import CellType, is_missing
from cobandit_files.column import Column
from cobandit_files.delimited import MOST_CHARACTERS, MOST_ROWS, DelimitedFile
from cobandit_files.errors import FileError
from cobandit_files.feature_columns import Feature
from cobandit_files.records import Cells, Records

if TYPE_CHECKING:
    from cobandit_files.table import Table

Read = TypeVar("Read")
# By name. A missing value is None, and a list may be a tuple, so that it can be hashed.
Columns = Mapping[str, Sequence[Any]]


@dataclass(frozen=True, slots=True)
class Block:
    """`lines` has the line on which each row starts. A cell that cannot be read is a ValueError."""

    table: "Table"
    lines: Sequence[int]
    cells: Columns
    extras: Columns = field(default_factory=dict)  # what else is known of each row

    def __len__(self) -> int:
        return len(self.lines)

    def only(self, kept: Sequence[bool]) -> "Block":
        cells, extras = (
            {name: list(compress(column, kept)) for name, column in columns.items()}
            for columns in (self.cells, self.extras)
        )
        return Block(self.table, list(compress(self.lines, kept)), cells, extras)

    def halves(self) -> tuple["Block", "Block"]:
        first = [n < len(self) // 2 for n in range(len(self))]
        return self.only(first), self.only([not each for each in first])

    def column(self, name: str) -> Sequence[Any]:
        return self.cells.get(name) or [None] * len(self)

    def values(self, role: str, read: Callable[[Column, object], Read]) -> Sequence[Read | None]:
        """None where a cell is empty, or the file has no column for the role."""
        if (name := self.table.roles.get(role)) is None:
            return [None] * len(self)
        return self.converted(name, read)

    def needed(self, role: str, read: Callable[[Column, object], Read | None]) -> list[Read]:
        if None in (values := self.values(role, read)):
            raise ValueError(f"no {role} in column {self.table.roles[role]!r}")
        return cast(list[Read], values)

    def times(self) -> Sequence[datetime | None]:
        """Not from the table's cache, as a time seldom comes again in a later block."""
        if (date := self.table.roles.get("time")) is None:
            return [None] * len(self)
        cells, place = self.column(date), f"column {date!r}"
        if clock := self.table.roles.get("time of day"):
            cells = list(map(_date_and_time, cells, self.column(clock)))
            place = f"columns {date!r} and {clock!r}"
        try:
            return map_distinct(self.table.columns[date].time, cells)
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from error

    def features(self) -> Columns:
        return {
            name: self.converted(name, read_feature, feature, self.table.mixed_kinds)
            for name in self.cells
            if (feature := self.table.features.get(name))
        }

    def converted(
        self, name: str, read: Callable[..., Read], *fixed: Hashable, strict: bool = True
    ) -> list[Read]:
        """`read(*fixed, column, cell)` for each cell. If `strict`, a spreadsheet's error is one."""
        column, cells = self.table.columns[name], self.column(name)
        try:
            for cell in filter(is_error, cells) if strict and column.count(CellType.ERROR) else ():
                raise complaint(cell.strip())
            if len(cells) > 1 and column.holds_short_cells():
                with suppress(TypeError):  # an empty list cannot be hashed
                    return list(map(self.table.cached(read, *fixed, column), cells))
            return map_distinct(partial(read, *fixed, column), cells)
        except ValueError as error:
            raise ValueError(f"column {name!r}: {error}") from error


def blocks_of(table: "Table", records: Records) -> Iterator[Block | FileError]:
    """The rows of a block have the same columns, which in JSON may change from row to row."""
    runs: Iterator[tuple[list[str] | None, Iterator[Any]]] = groupby(records, _column_names)
    for names, run in runs:
        for line, cells in run:
            if names is None:
                yield cells
                continue
            more = min(MOST_ROWS - 1, MOST_CHARACTERS // len(str(cells)))
            lines, rows = zip((line, cells), *islice(run, more), strict=True)
            columns = zip(*map(dict.values, rows), strict=True)
            yield Block(table, lines, dict(zip(names, columns, strict=True)))


def blocks_of_delimited(
    table: "Table", file: DelimitedFile, keep: Callable[[Columns], Columns]
) -> Iterator[Block | FileError]:
    """As `blocks_of`, with the columns that it should `keep`. Plain rows never become records."""
    for run in file.runs():
        if plain := file.by_column(*run):
            yield Block(table, plain[0], keep(plain[1]))
            continue
        for each in blocks_of(table, file.records(*run)):
            yield each if isinstance(each, FileError) else replace(each, cells=keep(each.cells))


def first_rows(blocks: Iterable[Block | FileError], count: int) -> Iterator[Block | FileError]:
    for each in blocks:
        size = 1 if isinstance(each, FileError) else len(each)
        if size > count and isinstance(each, Block):
            each = each.only([n < count for n in range(size)])
        yield each
        if (count := count - size) <= 0:
            return


def _column_names(record: tuple[int, Cells | FileError]) -> list[str] | None:
    return None if isinstance(record[1], FileError) else list(record[1])


def map_distinct(convert: Callable[..., Read], *columns: Sequence[Any]) -> list[Read]:
    """As `map`, but equal arguments are converted once and share their result."""
    if len(columns[0]) > 1:
        with suppress(TypeError):  # a list cannot be hashed
            return list(map(lru_cache(None, typed=True)(convert), *columns))
    return list(map(convert, *columns))


def by_row(columns: Columns) -> Iterator[dict[str, Any]]:
    """Endless if there is no column."""
    rows = zip(*columns.values(), strict=True) if columns else repeat(())
    return map(partial(named_values, columns), rows)


def named_values(names: Iterable[str], values: Iterable[Any]) -> dict[str, Any]:
    """One row of `Columns`, in the form that the client takes."""
    return {
        name: list(value) if type(value) is tuple else value
        for name, value in zip(names, values, strict=True)
        if value is not None
    }


def read_feature(feature: Feature, mixed_kinds: bool, column: Column, cell: object) -> object:
    if mixed_kinds and not feature.converts:
        value = column.feature_of_any_kind(cell)
    else:
        value = column.feature(cell, feature.kind, feature.converts)
    return tuple(value) if type(value) is list else value


def _date_and_time(date: object, clock: object) -> str | None:
    if is_missing(date):
        return None
    return f"{str(date).strip().removesuffix('T00:00:00')} {'' if is_missing(clock) else clock}"
