"""The one reader: any supported file as rows whose cells are read by role.

A first pass over the whole file settles each column's kind, decimal mark and date order, so that
no row is read one way and a later one another. Memory does not grow with the number of rows.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from cobandit_files.column import Column, Value, clean
from cobandit_files.delimited import DelimitedFile
from cobandit_files.errors import FileError, notice
from cobandit_files.json_lines import JsonLinesFile, parse_json
from cobandit_files.options import DecimalMark, FileOptions, Kind
from cobandit_files.parquet import ParquetFile
from cobandit_files.roles import Roles, plain
from cobandit_files.text import TextFile

Records = Iterable[tuple[int, Mapping[str, Any]]]
Read = TypeVar("Read")

# Columns that may hold a whole JSON object of features in each cell.
_GROUPS = ("features", "context")
# The row numbers that pandas and R write, and what has no name in a header.
_UNNAMED = re.compile(r"Unnamed: \d+|__index_level_\d+__|column \d+")


def open_records(path: Path, options: FileOptions, roles: Roles) -> Records:
    """The file's rows with their line numbers, to be read any number of times."""
    if ParquetFile.holds(path):
        return ParquetFile(path)
    text = TextFile(path, options.encoding)
    return JsonLinesFile(text) if JsonLinesFile.holds(text) else DelimitedFile(text, options, roles)


class Table:
    """`roles` has the column of each role, and `kinds` the kind of each feature column."""

    def __init__(self, path: Path, options: FileOptions, roles: Roles, records: Records) -> None:
        self.path, self._records = path, records
        self._delimited = records if isinstance(records, DelimitedFile) else None
        header = self._delimited.columns if self._delimited else []
        self.columns = {name: Column(typed=False) for name in header}
        self.size = 0
        for row in self._rows():
            self.size += 1
            for name, cell in row.cells.items():
                if name not in self.columns:
                    self.columns[name] = Column(typed=True)
                self.columns[name].see(row.line, cell)
        if not self.size:
            raise FileError(path, None, "has no rows")
        self._settle_conventions(options)
        declared = {plain(name): kind for name, kind in options.kinds.items()}
        self._declared = {
            name: kind
            for name in self.columns
            if (kind := declared.get(plain(name)) or declared.get(plain(feature_name(name))))
        }
        self.roles = self._assign(roles, options.columns)
        others = [name for name in self.columns if name not in self.roles.values()]
        self.kinds = {
            name: kind
            for name in others
            if roles.features and (kind := self._kind(name)) not in (None, Kind.IGNORE)
            if kind
        }

    @classmethod
    def open(cls, path: Path, options: FileOptions, roles: Roles) -> "Table":
        return cls(path, options, roles, open_records(path, options, roles))

    def __iter__(self) -> Iterator["Row"]:
        # Rows that are appended meanwhile were not surveyed, and wait for the next run.
        return islice(self._rows(), self.size)

    def read_feature(self, name: str, cell: object) -> Value | None:
        try:
            return self.columns[name].feature(cell, self.kinds[name], name in self._declared)
        except ValueError as error:
            if name in self._declared or "--" in str(error):
                raise
            raise ValueError(f"{error}: mend it, or give the column's kind with --kind") from error

    def _rows(self) -> Iterator["Row"]:
        for line, cells in self._records:
            try:
                yield Row(self, line, _flat(cells))
            except ValueError as error:
                raise FileError(self.path, line, str(error)) from error

    def _settle_conventions(self, options: FileOptions) -> None:
        """A column that does not show its decimal mark has that of the others."""
        marks = {
            column.decimal
            for column in self.columns.values()
            if column.decimal and column.kind() is Kind.NUMBER
        }
        # Semicolons are the sign of a spreadsheet that may group thousands with points.
        if not marks and not (self._delimited and self._delimited.delimiter == ";"):
            for column in self.columns.values():
                column.decimal = column.decimal or (
                    None if column.has_commas else DecimalMark.POINT
                )
        shared = marks.pop() if len(marks) == 1 else None
        for column in self.columns.values():
            column.decimal = options.decimal or column.decimal or shared
            column.date_order = options.date_order or column.date_order

    def _assign(self, roles: Roles, chosen: Mapping[str, str]) -> dict[str, str]:
        names = [name for name in self.columns if self._declared.get(name) is not Kind.IGNORE]
        if self._delimited and self._delimited.has_header:
            names = [name for name in names if not _UNNAMED.fullmatch(name)] or names
        try:
            assigned = roles.assign(names, chosen)
        except ValueError as error:
            line = self._delimited.first_line if self._delimited else None
            raise FileError(self.path, line, str(error)) from error
        if len(assigned) > len(roles.named(names, chosen)):
            if not self._delimited:
                role = min(assigned.keys() - roles.named(names, chosen).keys())
                raise FileError(self.path, None, f"no {role}: name it with --column {role}=NAME")
            if self._delimited.has_header:
                places = ", ".join(f"{name!r} as the {role}" for role, name in assigned.items())
                notice(self.path, f"line {self._delimited.first_line} is the header, with {places}")
        return assigned

    def _kind(self, name: str) -> Kind | None:
        if name in self._declared:
            return self._declared[name]
        column = self.columns[name]
        if not (kind := column.kind()):
            return None
        if is_unnamed(name) and (not self._delimited or self._delimited.has_header):
            notice(self.path, f"{name!r} has no name, and is left out")
        elif column.holds_labels():
            notice(self.path, f"{name!r} hardly ever repeats, and is left out; --kind keeps it")
        else:
            return kind
        return None


@dataclass(frozen=True, slots=True)
class Row:
    """A cell is None where it is empty, or the file has no column for its role."""

    table: Table
    line: int
    cells: Mapping[str, Any]

    def identifier(self, role: str) -> str | None:
        return self._by_role(role, Column.identifier)

    def number(self, role: str) -> float | None:
        return self._by_role(role, Column.number)

    def time(self, role: str) -> datetime | None:
        return self._by_role(role, Column.time)

    def needed(self, role: str, read: Callable[[str], Read | None]) -> Read:
        if (value := read(role)) is None:
            raise self.error(f"no {role} in column {self.table.roles[role]!r}")
        return value

    def features(self) -> dict[str, Value]:
        """By column."""
        table = self.table
        return {
            name: value
            for name in self.cells
            if name in table.kinds
            and (value := self._read(name, partial(table.read_feature, name))) is not None
        }

    def error(self, cause: str) -> FileError:
        return FileError(self.table.path, self.line, cause)

    def _by_role(self, role: str, read: Callable[[Column, object], Read | None]) -> Read | None:
        name = self.table.roles.get(role)
        return None if name is None else self._read(name, partial(read, self.table.columns[name]))

    def _read(self, name: str, read: Callable[[object], Read]) -> Read:
        try:
            return read(self.cells.get(name))
        except ValueError as error:
            raise self.error(f"column {name!r}: {error}") from error


def is_unnamed(column: str) -> bool:
    return bool(_UNNAMED.fullmatch(column))


def feature_name(column: str) -> str:
    """A column's name without the `features.` or `context.` of its group."""
    group, _, name = column.partition(".")
    return clean(name if name and plain(group) in _GROUPS else column)


def _flat(cells: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The members of objects become columns of their own, such as `context.device`."""
    flat: dict[str, Any] = {}
    for name, cell in cells.items():
        if isinstance(cell, str) and cell.startswith("{") and plain(prefix + name) in _GROUPS:
            cell = parse_json(cell)
        if isinstance(cell, dict):
            flat |= _flat(cell, f"{prefix}{name}.")
        else:
            flat[f"{prefix}{name}"] = cell
    return flat
