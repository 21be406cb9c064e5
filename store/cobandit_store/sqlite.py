"""SQLite: a write-ahead log that is synced at every commit, and one writer."""

import sqlite3
import threading
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

from sqlalchemy import URL, Engine, NullPool, create_engine, event

from cobandit_store import sqlite_statements
from cobandit_store.bulk import Lookup, Returning, Row, Write
from cobandit_store.connection import Connection
from cobandit_store.errors import ConflictError, SetupError

_OLDEST = (3, 34)  # that the tests run on, and that RHEL 9 has
_HAS_RETURNING = sqlite3.sqlite_version_info >= (3, 35)
_OUR_FAULTS = {sqlite3.SQLITE_ERROR, sqlite3.SQLITE_MISUSE, sqlite3.SQLITE_CONSTRAINT}
_LOCK_SECONDS = 5
_READERS_MS = 250  # for which emptying the journal may hold calls up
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
    has_replicas = False

    def __init__(self, engine: Engine, writer: threading.Lock, locks_late: bool) -> None:
        """A process's connections queue at `writer`, as SQLite's own wait only sleeps and retries.

        One that `locks_late` reads as on PostgreSQL: with no transaction until it first writes.
        """
        super().__init__(engine)
        self._writer, self._locks_late, self._is_writer = writer, locks_late, False

    @property
    def is_alone(self) -> bool:
        return self._is_writer and not self._locks_late

    def lock_number(self, number: int, *, shared: bool) -> None:
        self._before_write()  # the one writer excludes all others

    def look_up(self, lookup: Lookup, keys: Sequence[Row]) -> list[Row]:
        if lookup.locks and keys:
            self._before_write()
        found: list[Row] = []
        if lookup.is_limited:
            sql = sqlite_statements.for_one_key(lookup)
            for key in keys:
                found += self._fetch(sql, {f"key{n}": value for n, value in enumerate(key)})
            return found
        for start in range(0, len(keys), _KEYS_AT_ONCE):
            some = keys[start : start + _KEYS_AT_ONCE]
            found += self._fetch(sqlite_statements.for_keys(lookup, len(some)), [*chain(*some)])
        return found

    def write_rows(self, statement: Write, rows: Sequence[Row]) -> None:
        if rows:
            self._before_write()
            sql, ordered = sqlite_statements.for_each_row(statement)
            self._waiting(lambda: self._cursor.executemany(sql, map(ordered, rows)))

    def write_returning(self, statement: Returning, **values: Any) -> list[Row]:
        if _HAS_RETURNING:
            return super().write_returning(statement, **values)
        # There is one writer, so nothing changes between the two statements.
        changed = self.write(statement.change, **values)
        return self.read(statement.query, **values) if changed else []

    def empty_journal(self) -> None:
        """It gives way to a long read, such as a backup. Later commits then overwrite it."""
        if not self._writer.acquire(timeout=_LOCK_SECONDS):
            return
        try:
            with suppress(sqlite3.Error):  # the next transaction will meet it too
                self._execute(f"PRAGMA busy_timeout = {_READERS_MS}")
                try:
                    self._fetch("PRAGMA wal_checkpoint(TRUNCATE)", ())
                finally:
                    self._execute(f"PRAGMA busy_timeout = {_LOCK_SECONDS * 1000}")
        finally:
            self._writer.release()

    def _open_cursor(self, driver_connection: sqlite3.Connection) -> sqlite3.Cursor:
        return driver_connection.executescript(
            "PRAGMA journal_mode = WAL;"
            "PRAGMA synchronous = FULL;"
            "PRAGMA secure_delete = ON;"
            "PRAGMA cache_size = -16384;"
            "PRAGMA wal_autocheckpoint = 4096;"
            "PRAGMA journal_size_limit = 67108864;"
        )

    def _start(self, writes: bool) -> None:
        if self._locks_late:
            return
        if writes:
            self._before_write()
        else:
            self._execute("BEGIN")
            self._begun = True

    def _before_write(self) -> None:
        if not self._begun:
            if not self._writer.acquire(timeout=_LOCK_SECONDS):
                raise ConflictError("another thread is still writing")
            self._is_writer = True
            self._execute("BEGIN IMMEDIATE")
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
