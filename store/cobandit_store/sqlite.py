"""SQLite: a write-ahead log that is synced at every commit, and one writer."""

import sqlite3
import threading
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import sqlalchemy
from sqlalchemy import (
    URL,
    Engine,
    NullPool,
    create_engine,
    event,
)

from cobandit_store import sqlite_statements
from cobandit_store.bulk import Insert, Lookup, Returning, Row, Write
from cobandit_store.columns import Columns
from cobandit_store.connection import Connection
from cobandit_store.errors import ConflictError, SetupError

_OLDEST = (3, 34)  # that the tests run on, and that RHEL 9 has
_HAS_RETURNING = sqlite3.sqlite_version_info >= (3, 35)
_OUR_FAULTS = {sqlite3.SQLITE_ERROR, sqlite3.SQLITE_MISUSE, sqlite3.SQLITE_CONSTRAINT}
_LOCK_SECONDS = 5
_KEYS_AT_ONCE = 32  # each smaller number is a statement of its own, which the driver keeps

# For these types the driver would search for an adapter at every value, which doubles an insert.
for _kind in (bytes, bool, type(None)):
    sqlite3.register_adapter(_kind, lambda value: value)


def create(url: URL) -> Engine:
    if sqlite3.sqlite_version_info < _OLDEST:
        found, needed = (".".join(map(str, v)) for v in (sqlite3.sqlite_version_info, _OLDEST))
        raise SetupError(
            f"this Python has SQLite {found}, and cobandit needs {needed} or later: "
            "use a Python with a newer one, or PostgreSQL"
        )
    # The driver's own transactions leave out reads and DDL, so they are begun by hand.
    options = {"isolation_level": None, "timeout": _LOCK_SECONDS, "check_same_thread": False}
    options["cached_statements"] = 512
    engine = create_engine(url, poolclass=NullPool, paramstyle="named", connect_args=options)
    # On macOS a plain fsync leaves the data in the drive's cache. Elsewhere this does nothing.
    event.listen(engine, "connect", lambda db, _: db.execute("PRAGMA fullfsync = ON"))
    return engine


class SqliteConnection(Connection):
    def __init__(self, engine: Engine, writer: threading.Lock, locks_late: bool) -> None:
        """A process's connections queue at `writer`, as SQLite's own wait only sleeps and retries.

        One that `locks_late` reads as on PostgreSQL: with no transaction until it first writes.
        """
        super().__init__(engine)
        self._writer, self._locks_late, self._is_writer = writer, locks_late, False

    def begin_at_once(self) -> bool:
        if self._link is not None and self._writer.acquire(blocking=False):
            self._is_writer = True
            with suppress(sqlite3.Error):  # the transaction proper meets it again, and reports it
                self._cursor.execute("PRAGMA busy_timeout = 0")
                try:
                    self._start(writes=True)
                finally:
                    self._cursor.execute(f"PRAGMA busy_timeout = {_LOCK_SECONDS * 1000}")
        return self._begun

    def lock_number(self, number: int, *, shared: bool) -> None:
        self._before_write()  # the one writer excludes all others

    def look_up(self, lookup: Lookup, keys: Sequence[Row]) -> list[Row]:
        if lookup.locks and keys:
            self._before_write()
        execute = self._cursor.execute
        if lookup.ordered or len(keys) == 1:  # a join would sort what the index has in order
            return [
                row
                for key in keys
                for row in execute(sqlite_statements.for_one(lookup), key).fetchall()
            ]
        found: list[Row] = []
        for start in range(0, len(keys), _KEYS_AT_ONCE):
            some = keys[start : start + _KEYS_AT_ONCE]
            sql = sqlite_statements.for_keys(lookup, len(some))
            found += execute(sql, tuple(chain(*some))).fetchall()
        return found

    def write_rows(self, statement: Write, rows: Sequence[Row]) -> None:
        if isinstance(statement, Insert) and len(rows) > 1:
            self.write_columns(statement, Columns.of(statement.names, rows))
        elif rows:
            self._before_write()
            self._cursor.executemany(sqlite_statements.for_one(statement), rows)

    def write_columns(self, statement: Write, columns: Columns) -> None:
        if columns.rows:
            self._before_write()
            for sql, parameters in sqlite_statements.for_columns(statement, columns):
                self._cursor.executemany(sql, parameters)

    def write_returning(self, statement: Returning, **values: Any) -> list[Row]:
        if _HAS_RETURNING:
            return super().write_returning(statement, **values)
        # There is one writer, so nothing changes between the two statements.
        if isinstance(statement.change, sqlalchemy.Delete):
            rows = self.read_locking(statement.query, **values)
            self.write(statement.change, **values)
            return rows
        changed = self.write(statement.change, **values)
        return self.read(statement.query, **values) if changed else []

    def _open_cursor(self, driver_connection: sqlite3.Connection) -> sqlite3.Cursor:
        return driver_connection.executescript(
            "PRAGMA journal_mode = WAL;"
            "PRAGMA synchronous = FULL;"
            "PRAGMA secure_delete = ON;"
            # Or stale statistics could make an update of many rows scan their table.
            "PRAGMA automatic_index = OFF;"
            "PRAGMA cache_size = -16384;"
            "PRAGMA wal_autocheckpoint = 4096;"
            "PRAGMA journal_size_limit = 67108864;"
        )

    def _start(self, writes: bool) -> None:
        if self._locks_late or self._begun:
            return
        if writes:
            self._before_write()
        else:
            self._cursor.execute("BEGIN")
            self._begun = True

    def _before_write(self) -> None:
        if not self._begun:
            if not (self._is_writer or self._writer.acquire(timeout=_LOCK_SECONDS)):
                raise ConflictError("another thread is still writing")
            self._is_writer = True
            self._cursor.execute("BEGIN IMMEDIATE")
            self._begun = True

    def _after_transaction(self) -> None:
        if self._is_writer:
            self._is_writer = False
            self._writer.release()

    def _is_conflict(self, error: sqlite3.Error) -> bool:
        taken = {sqlite3.SQLITE_CONSTRAINT_PRIMARYKEY, sqlite3.SQLITE_CONSTRAINT_UNIQUE}
        return (
            _code(error) == sqlite3.SQLITE_LOCKED or getattr(error, "sqlite_errorcode", 0) in taken
        )

    def _is_outage(self, error: sqlite3.Error) -> bool:
        return _code(error) not in _OUR_FAULTS


def _code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", sqlite3.SQLITE_MISUSE) & 0xFF
