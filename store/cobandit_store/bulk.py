"""Statements over many rows at once. Each database runs them in the way that it is quickest at."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy
from sqlalchemy import (
    Column,
    ColumnElement,
    Integer,
    Select,
    Table,
    bindparam,
    literal_column,
    select,
    tuple_,
)

Row = tuple[Any, ...]

# The `limit` of a query in an index's order. PostgreSQL plans to stop early if it cannot see the
# number. Otherwise stale statistics can make it sort all the rows that remain, for every page.
PAGE_LIMIT = select(bindparam("limit", type_=Integer)).scalar_subquery()


@dataclass(frozen=True, eq=False)
class Lookup:
    """Runs one query for each key, and gives all the rows found. Locks follow the keys' order."""

    columns: Sequence[Column[Any]]  # of the key
    query: Callable[..., Select[*Row]]  # takes an expression for each column of the key
    locks: bool = False
    is_limited: bool = False  # whether the query has a LIMIT, which holds for each key


@dataclass(frozen=True, eq=False)
class Insert:
    """Adds whole rows. A key that is taken is a conflict, unless the row `replaces` the old one."""

    table: Table
    replaces: bool = False
    names: Sequence[str] = ()  # of all its columns, if rows have them in another order

    @property
    def columns(self) -> list[Column[Any]]:
        return [self.table.c[name] for name in self.names] or list(self.table.c)


@dataclass(frozen=True, eq=False)
class Update:
    """Changes rows, each given as these columns: the table's key, then what changes."""

    table: Table
    names: Sequence[str]

    @property
    def columns(self) -> list[Column[Any]]:
        return [self.table.c[name] for name in self.names]


@dataclass(frozen=True, eq=False)
class Delete:
    """Removes rows, each given as its key."""

    table: Table

    @property
    def columns(self) -> list[Column[Any]]:
        return list(self.table.primary_key)


@dataclass(frozen=True, eq=False)
class Rekey:
    """Changes the last column of rows' keys. Each is given as its key, and then the new value."""

    table: Table

    @property
    def columns(self) -> list[Column[Any]]:
        key = list(self.table.primary_key)
        return [*key, Column("new", key[-1].type)]


Write = Insert | Update | Delete | Rekey


@dataclass(frozen=True, eq=False)
class Returning:
    """Updates rows, and gives the columns of `query` for each.

    SQLite before 3.35 has no RETURNING, and runs `query` itself. So it must find the same rows.
    """

    change: sqlalchemy.Update
    query: Select[*Row]


def first_rows(query: Select[*Row], rows: int) -> Select[*Row]:
    """A limit with no parameter, as a `Lookup` needs."""
    return query.limit(literal_column(str(rows))).offset(literal_column("0"))


def end_of_page(page: Select[*Row]) -> Select[*Row]:
    """Its last row, if it is full. An OFFSET in the page itself would undo `PAGE_LIMIT`."""
    return select(page.subquery()).offset(bindparam("limit", type_=Integer) - literal_column("1"))


def delete_some(table: Table, *conditions: ColumnElement[bool]) -> sqlalchemy.Delete:
    """Up to `limit` of the rows of a `campaign` that meet the conditions."""
    campaign, *rest = table.primary_key
    # After a leading integer, SQLite would look up no text column, and so scan the campaign.
    key = [*rest, campaign]
    some = select(*key).where(campaign == bindparam("campaign"), *conditions)
    return table.delete().where(tuple_(*key).in_(some.limit(bindparam("limit")).correlate(None)))


def by_key(
    table: Table, length: int, *, locks: bool = False, columns: Sequence[str] = ()
) -> Lookup:
    """Finds rows by the first `length` columns of their key."""
    key = list(table.primary_key)[:length]
    wanted = select(*(table.c[name] for name in columns)) if columns else table.select()

    def query(*values: ColumnElement[Any]) -> Select[*Row]:
        return wanted.where(*(c == v for c, v in zip(key, values, strict=True)))

    return Lookup(key, query, locks)
