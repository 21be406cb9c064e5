"""Brings a database to this release's format."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, column, func, inspect, select, table, text

from cobandit_store.database import Database
from cobandit_store.errors import SetupError
from cobandit_store.migrations import to_format_3
from cobandit_store.migrations.to_format_3 import plan
from cobandit_store.tables import metadata

log = logging.getLogger(__name__)

VERSION_TABLE = "cobandit_format"
TRANSACTION_SECONDS, PROGRESS_SECONDS = 0.5, 5.0
_LONGEST_WAIT_MS = 2**31 - 1
_LOCK = int.from_bytes(b"cobandit")
# SQL_ASCII stores whatever bytes it is given.
_ENCODINGS = {"UTF8", "SQL_ASCII"}
# Which of them there are depends on the release.
_NO_TIMEOUTS = text(
    "SELECT set_config(name, '0', true) FROM pg_settings WHERE name IN ('statement_timeout', "
    "'lock_timeout', 'transaction_timeout', 'idle_in_transaction_session_timeout')"
)
# Every batch has an index, which stale statistics could make the planner pass over.
_BY_INDEX = "SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off; SET LOCAL jit = off"


def upgrade(database: Database) -> None:
    """Returns when all is done. Replicas that start together share the work.

    The schema changes in one transaction, which a failure undoes. Rows then move in many, so an
    upgrade that was killed goes on where it was.
    """
    with database.explained(), database.engine.connect() as connection:
        with _exclusive(database, connection):
            _change_schema(database, connection)
            progress = _Progress()
            more = _move_rows(connection, progress)
        while more:
            with _exclusive(database, connection):
                more = _move_rows(connection, progress)
    progress.finish()


class _Progress:
    """As warnings, which every command shows, and a server's log at its usual levels."""

    def __init__(self) -> None:
        self._shown_at: float | None = None

    def show(self, connection: Connection) -> None:
        if self._shown_at is None or time.monotonic() - self._shown_at >= PROGRESS_SECONDS:
            moved, total = plan.progress(connection)
            if total:
                self._shown_at = time.monotonic()
                counts = f"{moved:,} of {total:,} rows of the log ({100 * moved // total}%)"
                log.warning("upgrading the database to format 3: %s", counts)

    def finish(self) -> None:
        if self._shown_at is not None:
            log.warning("upgraded the database to format 3")


@contextmanager
def _exclusive(database: Database, connection: Connection) -> Iterator[None]:
    """A transaction that no other upgrade overlaps."""
    with connection.begin():
        if database.file:
            # Or the old rows would stay in the file's free pages, beyond any later erasure.
            connection.exec_driver_sql("PRAGMA secure_delete = ON")
            if to_format_3.is_under_way(connection):
                # Another process that is moving rows leaves the lock free only for moments.
                connection.exec_driver_sql(f"PRAGMA busy_timeout = {_LONGEST_WAIT_MS}")
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            lift_timeouts(connection)
            _check_encoding(database, connection)
            # Unlike a session's lock, a transaction's is safe behind PgBouncer.
            connection.execute(select(func.pg_advisory_xact_lock(_LOCK)))
        yield


def _change_schema(database: Database, connection: Connection) -> None:
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
    found = stored_format(connection)
    if found is not None and found not in known:
        raise SetupError(
            f"{database} has format {found!r}, from a newer cobandit; "
            f"this one reads up to {known[0]!r} and has left it untouched"
        )
    if found not in {None, known[0]}:
        log.warning("upgrading the database from format %s: changing its tables", found)
    config.attributes["connection"] = connection
    # Rows move only after this, so a format 4 that changes the log must first let them.
    command.upgrade(config, "head")
    if database.file:
        _drop_planner_statistics(connection)


def _move_rows(connection: Connection, progress: _Progress) -> bool:
    """One transaction's share. Says whether more remain."""
    if not to_format_3.is_under_way(connection):
        return False
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(_BY_INDEX)
    progress.show(connection)
    deadline = time.monotonic() + TRANSACTION_SECONDS
    while to_format_3.move_some(connection):
        if time.monotonic() >= deadline:
            return True
    return False


def lift_timeouts(connection: Connection) -> None:
    """For this transaction on PostgreSQL. They are set with calls in mind, and not whole tables."""
    connection.exec_driver_sql("SET LOCAL statement_timeout = 0")  # the next one takes a while
    connection.execute(_NO_TIMEOUTS)


def _drop_planner_statistics(connection: Connection) -> None:
    """SQLite never renews what ANALYZE leaves, and would scan a table that was small back then."""
    for name in "sqlite_stat1", "sqlite_stat4":  # some builds also keep samples of each index
        if inspect(connection).has_table(name):
            planner = table(name, column("tbl"))
            connection.execute(planner.delete().where(planner.c.tbl.in_(list(metadata.tables))))


def _check_encoding(database: Database, connection: Connection) -> None:
    encoding = connection.scalar(text("SHOW server_encoding"))
    if encoding not in _ENCODINGS:
        raise SetupError(
            f"{database} has the encoding {encoding}, which cannot hold every name: use a database "
            "made by `createdb --encoding UTF8 --locale C --template template0`"
        )


def stored_format(connection: Connection) -> str | None:
    """None if cobandit has never used this database."""
    context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
    return context.get_current_revision()
