"""The one reader: a file's records as rows whose cells are read by role.

A first pass over the whole file settles each column's kind, decimal mark and date order, so that
no row is read one way and a later one another. Memory does not grow with the number of rows.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from cobandit.namespaces import clean
from cobandit_files.column import Column, Value
from cobandit_files.delimited import DelimitedFile
from cobandit_files.errors import FileError, notice
from cobandit_files.options import DecimalMark, FileOptions, Kind
from cobandit_files.records import GROUPS, Cells, Records, flattened, ungrouped
from cobandit_files.roles import Roles, plain

Read = TypeVar("Read")

# The row numbers that pandas writes, and what has no name in a header.
UNNAMED = re.compile(r"Unnamed: \d+|__index_level_\d+__|column \d+")
_ID = re.compile(r"(?i:(^|[\W_])id)$|[a-z]I[dD]$")


class Feature(NamedTuple):
    name: str
    kind: Kind
    declared: bool


class Table:
    """`roles` has the column of each role, and `features` what each other column holds."""

    def __init__(self, path: Path, options: FileOptions, roles: Roles, records: Records) -> None:
        self.path, self._records = path, records
        self._delimited = records if isinstance(records, DelimitedFile) else None
        header = self._delimited.columns if self._delimited else []
        self._nests = not header or any(plain(name) in GROUPS for name in header)
        self.columns = {name: Column(typed=False) for name in header}
        self.size = self._survey()
        self._settle_conventions(options)
        kinds = {plain(name): kind for name, kind in options.kinds.items()}
        self._declared = {
            name: kind
            for name in self.columns
            if (kind := kinds.get(plain(name)) or kinds.get(plain(ungrouped(name)[1])))
        }
        self.roles = self._assign(roles, options.columns)
        self.features = self._features() if roles.features else {}

    def __iter__(self) -> Iterator["Row"]:
        # Rows that are appended meanwhile were not surveyed, and wait for the next run.
        return (Row(self, line, cells) for line, cells in islice(self._flat_records(), self.size))

    def _flat_records(self) -> Iterator[tuple[int, Cells]]:
        for line, cells in self._records:
            try:
                yield line, flattened(cells) if self._nests else cells
            except (ValueError, RecursionError) as error:
                raise FileError(self.path, line, str(error)) from error

    def _survey(self) -> int:
        size = 0
        for line, cells in self._flat_records():
            size += 1
            for name, cell in cells.items():
                if name not in self.columns:
                    self.columns[name] = Column(typed=True)
                self.columns[name].see(line, cell)
        if not size:
            raise FileError(self.path, None, "has no rows of data")
        return size

    def _settle_conventions(self, options: FileOptions) -> None:
        """A column that does not show its decimal mark has that of the others."""
        columns = self.columns.values()
        marks = {column.decimal for column in columns if column.kind() is Kind.NUMBER} - {None}
        shared = next(iter(marks)) if len(marks) == 1 else None
        # Semicolons are the sign of a spreadsheet that may group thousands with points.
        usual = not marks and not (self._delimited and self._delimited.delimiter == ";")
        for column in columns:
            default = DecimalMark.POINT if usual and not column.has_commas else shared
            column.decimal = options.decimal or column.decimal or default
            column.date_order = options.date_order or column.date_order

    def _assign(self, roles: Roles, chosen: Mapping[str, str]) -> dict[str, str]:
        names = [name for name in self.columns if self._declared.get(name) is not Kind.IGNORE]
        line = self._delimited.first_line if self._delimited else None
        try:
            assigned = roles.assign(names, chosen)
        except ValueError as error:
            raise FileError(self.path, line, str(error)) from error
        if not roles.companion:
            for role in sorted(chosen.keys() - {*roles.required, *roles.optional}):
                notice(self.path, f"no {role} is read from it, so --column {role} does nothing")
        if by_position := sorted(assigned.keys() - roles.named(names, chosen).keys()):
            role = by_position[0]
            if not self._delimited or self._is_unnamed(assigned[role]):
                raise FileError(self.path, line, f"no {role}: name it with --column {role}=NAME")
            if self._delimited.has_header:
                places = ", ".join(f"{name!r} as the {role}" for role, name in assigned.items())
                notice(self.path, f"line {line} is taken as the header, with {places}")
        return assigned

    def _is_unnamed(self, column: str) -> bool:
        has_names = not self._delimited or self._delimited.has_header
        return has_names and bool(UNNAMED.fullmatch(column))

    def _features(self) -> dict[str, Feature]:
        features: dict[str, Feature] = {}
        owners: dict[tuple[bool, str], str] = {}
        for column in self.columns:
            if column in self.roles.values() or not (kind := self._kind(column)):
                continue
            group, name = ungrouped(column)
            # Capitals in a header are dress. A name like screenSize is meant as it is.
            if self._delimited and not group and (name.isupper() or name.istitle()):
                name = name.lower()
            features[column] = Feature(clean(name), kind, column in self._declared)
            if (owner := owners.setdefault((group == "context", clean(name)), column)) != column:
                raise FileError(self.path, None, f"{owner!r} and {column!r} name one feature")
        return features

    def _kind(self, name: str) -> Kind | None:
        if declared := self._declared.get(name):
            return None if declared is Kind.IGNORE else declared
        column = self.columns[name]
        if not (kind := column.kind()):
            return None
        if self._is_unnamed(name):
            notice(self.path, f"{name!r} has no name, and is left out")
        elif kind is Kind.NUMBER and _ID.search(name):
            notice(self.path, f"{name!r} holds ids, not amounts, and is left out; --kind keeps it")
        elif column.holds_labels():
            notice(self.path, f"{name!r} hardly ever repeats, and is left out; --kind keeps it")
        else:
            if kind is Kind.CATEGORY and column.holds_numerals():
                notice(self.path, f"{name!r} has numbers as text, and is a category; see --kind")
            return kind
        return None


@dataclass(slots=True)
class Row:
    """A value is None where its cell is empty, or the file has no column for its role."""

    table: Table
    line: int
    cells: Cells

    def identifier(self, role: str) -> str | None:
        return self._read(role, Column.identifier)

    def number(self, role: str) -> float | None:
        return self._read(role, Column.number)

    def time(self, role: str) -> datetime | None:
        return self._read(role, Column.time)

    def identifiers(self, role: str) -> list[str] | None:
        return self._read(role, Column.identifiers)

    def needed(self, role: str, read: Callable[[str], Read | None]) -> Read:
        if (value := read(role)) is None:
            raise self.error(f"no {role} in column {self.table.roles[role]!r}")
        return value

    def features(self) -> dict[str, Value]:
        """By column."""
        values = {}
        for name, cell in self.cells.items():
            if feature := self.table.features.get(name):
                try:
                    value = self.table.columns[name].feature(cell, feature.kind, feature.declared)
                except ValueError as error:
                    raise self.error(f"column {name!r}: {error}") from error
                if value is not None:
                    values[name] = value
        return values

    def error(self, cause: str) -> FileError:
        return FileError(self.table.path, self.line, cause)

    def _read(self, role: str, read: Callable[[Column, object], Read | None]) -> Read | None:
        if (name := self.table.roles.get(role)) is None:
            return None
        try:
            return read(self.table.columns[name], self.cells.get(name))
        except ValueError as error:
            raise self.error(f"column {name!r}: {error}") from error
