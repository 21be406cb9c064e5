"""Statements over many rows at once. Each database runs them in the way that it is quickest at."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Column, ColumnElement, Select, Table, select

Row = tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class Lookup:
    """Runs one query for each key, and gives all the rows found. Locks follow the keys' order."""

    key: Sequence[Column[Any]]
    query: Callable[..., Select[*Row]]  # takes an expression for each column of the key
    locks: bool = False
    ordered: bool = False  # whether the query has an ORDER BY


@dataclass(frozen=True, eq=False)
class Insert:
    """Adds whole rows. A key that is taken is a conflict, unless the row `replaces` the old one."""

    table: Table
    replaces: bool = False


@dataclass(frozen=True, eq=False)
class Update:
    """Changes rows, each given as these columns: the table's key, then what changes."""

    table: Table
    names: Sequence[str]

    @property
    def columns(self) -> list[Column[Any]]:
        return [self.table.c[name] for name in self.names]


def by_key(table: Table, length: int, *, locks: bool = False, keys_only: bool = False) -> Lookup:
    """Finds rows by the first `length` columns of their key."""
    key = list(table.primary_key)[:length]
    wanted = select(*key) if keys_only else table.select()

    def query(*values: ColumnElement[Any]) -> Select[*Row]:
        return wanted.where(*(c == v for c, v in zip(key, values, strict=True)))

    return Lookup(key, query, locks)
