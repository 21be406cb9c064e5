"""SQLite: a write-ahead log that is synced at every commit, and one writer."""

import sqlite3
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from itertools import chain
from typing import Any

from sqlalchemy import (
    URL,
    BindParameter,
    ClauseElement,
    Engine,
    NullPool,
    bindparam,
    create_engine,
    literal_column,
)
from sqlalchemy.dialects import sqlite

from cobandit_store.bulk import Insert, Lookup, Row, Update
from cobandit_store.connection import Connection

_DIALECT = sqlite.dialect(paramstyle="named")
_OUR_FAULTS = {sqlite3.SQLITE_ERROR, sqlite3.SQLITE_MISUSE, sqlite3.SQLITE_CONSTRAINT}
_LOCK_SECONDS = 5
_KEYS_AT_ONCE = 32  # each smaller number is a statement of its own, which the driver keeps

# For these types the driver would search for an adapter at every value, which doubles an insert.
for _kind in (bytes, bool, type(None)):
    sqlite3.register_adapter(_kind, lambda value: value)


def create(url: URL) -> Engine:
    # The driver's own transactions leave out reads and DDL, so they are begun by hand.
    options = {"isolation_level": None, "timeout": _LOCK_SECONDS, "check_same_thread": False}
    options["cached_statements"] = 512
    return create_engine(url, poolclass=NullPool, paramstyle="named", connect_args=options)


class SqliteConnection(Connection):
    def begin_at_once(self) -> bool:
        if self._link is not None:
            with suppress(sqlite3.Error):  # the transaction proper meets it again, and reports it
                self._cursor.execute("PRAGMA busy_timeout = 0")
                try:
                    self._start(writes=True)
                finally:
                    self._cursor.execute(f"PRAGMA busy_timeout = {_LOCK_SECONDS * 1000}")
        return self._begun

    def look_up(self, lookup: Lookup, keys: Sequence[Row]) -> list[Row]:
        execute = self._cursor.execute
        if lookup.ordered or len(keys) == 1:  # a join would sort what the index has in order
            return [row for key in keys for row in execute(_sql(lookup), key).fetchall()]
        found: list[Row] = []
        for start in range(0, len(keys), _KEYS_AT_ONCE):
            some = keys[start : start + _KEYS_AT_ONCE]
            found += execute(_joined_sql(lookup, len(some)), tuple(chain(*some))).fetchall()
        return found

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
        if not self._begun:
            self._cursor.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
            self._begun = True

    def _before_write(self) -> None:
        """The lock is held from the start."""

    def _is_conflict(self, error: sqlite3.Error) -> bool:
        taken = {sqlite3.SQLITE_CONSTRAINT_PRIMARYKEY, sqlite3.SQLITE_CONSTRAINT_UNIQUE}
        return (
            _code(error) == sqlite3.SQLITE_LOCKED or getattr(error, "sqlite_errorcode", 0) in taken
        )

    def _is_outage(self, error: sqlite3.Error) -> bool:
        return _code(error) not in _OUR_FAULTS


def _code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", sqlite3.SQLITE_MISUSE) & 0xFF


@cache
def _sql(statement: Lookup | Insert | Update) -> str:
    """With numbered parameters, so that a row goes to the driver as it is."""
    return str(_core(statement).compile(dialect=_DIALECT)).replace(":value_", "?")


@cache
def _joined_sql(lookup: Lookup, keys: int) -> str:
    """For several keys. CROSS JOIN makes it one index probe for each, whatever the statistics."""
    places = range(1, len(lookup.key) + 1)
    query = lookup.query(*(literal_column(f"given.column{n}") for n in places))
    given = ", ".join([f"({', '.join('?' for _ in places)})"] * keys)
    sql = str(query.compile(dialect=_DIALECT))
    return sql.replace("FROM ", f"FROM (VALUES {given}) AS given CROSS JOIN ", 1)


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
