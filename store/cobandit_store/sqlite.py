"""SQLite: a write-ahead log that is synced at every commit, and one writer."""

import sqlite3
from collections.abc import Sequence
from functools import cache
from typing import Any

from sqlalchemy import URL, BindParameter, ClauseElement, Engine, NullPool, bindparam, create_engine
from sqlalchemy.dialects import sqlite

from cobandit_store.bulk import Insert, Lookup, Row, Update
from cobandit_store.connection import Connection

_NUMBERED = sqlite.dialect(paramstyle="named")


def create(url: URL) -> Engine:
    # The driver's own transactions leave out reads and DDL, so they are begun by hand.
    options = {"isolation_level": None, "timeout": 5, "check_same_thread": False}
    return create_engine(url, poolclass=NullPool, paramstyle="named", connect_args=options)


class SqliteConnection(Connection):
    def look_up(self, lookup: Lookup, keys: Sequence[Row]) -> list[Row]:
        sql, execute = _sql(lookup), self._cursor.execute
        return [row for key in keys for row in execute(sql, key).fetchall()]

    def write_rows(self, statement: Insert | Update, rows: Sequence[Row]) -> None:
        if rows:
            self._cursor.executemany(_sql(statement), rows)

    def _open_cursor(self, driver_connection: sqlite3.Connection) -> sqlite3.Cursor:
        return driver_connection.executescript(
            "PRAGMA journal_mode = WAL;"
            "PRAGMA synchronous = FULL;"
            "PRAGMA cache_size = -16384;"
            "PRAGMA wal_autocheckpoint = 4096;"
            "PRAGMA journal_size_limit = 67108864;"
        )

    def _start(self, writes: bool) -> None:
        self._cursor.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
        self._begun = True

    def _before_write(self) -> None:
        """The lock is held from the start."""

    def _is_conflict(self, error: sqlite3.Error) -> bool:
        return _code(error) in {sqlite3.SQLITE_CONSTRAINT, sqlite3.SQLITE_LOCKED}

    def _is_outage(self, error: sqlite3.Error) -> bool:
        return _code(error) not in {sqlite3.SQLITE_ERROR, sqlite3.SQLITE_MISUSE}


def _code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", sqlite3.SQLITE_MISUSE) & 0xFF


@cache
def _sql(statement: Lookup | Insert | Update) -> str:
    """With numbered parameters, so that a row goes to the driver as it is."""
    return str(_core(statement).compile(dialect=_NUMBERED)).replace(":value_", "?")


def _core(statement: Lookup | Insert | Update) -> ClauseElement:
    def values(count: int) -> list[BindParameter[Any]]:
        return [bindparam(f"value_{n + 1}") for n in range(count)]

    if isinstance(statement, Lookup):
        return statement.query(*values(len(statement.key)))
    table = statement.table
    if isinstance(statement, Insert):
        insert = table.insert().values(values(len(table.c)))
        return insert.prefix_with("OR REPLACE") if statement.replaces else insert
    given = dict(zip(statement.columns, values(len(statement.columns)), strict=True))
    where = [column == given.pop(column) for column in table.primary_key]
    return table.update().where(*where).values(given)
