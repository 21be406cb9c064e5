"""Brings a database to this release's format."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, column, func, inspect, select, table, text

from cobandit_store.database import Database
from cobandit_store.errors import SetupError
from cobandit_store.tables import metadata

VERSION_TABLE = "cobandit_format"
_LOCK = int.from_bytes(b"cobandit")
# SQL_ASCII stores whatever bytes it is given.
_ENCODINGS = {"UTF8", "SQL_ASCII"}
# Which of them there are depends on the release.
_NO_TIMEOUTS = text(
    "SELECT set_config(name, '0', true) FROM pg_settings WHERE name IN ('statement_timeout', "
    "'lock_timeout', 'transaction_timeout', 'idle_in_transaction_session_timeout')"
)


def upgrade(database: Database) -> None:
    """In one transaction, so replicas that start together migrate once and a failure is undone."""
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
    with database.explained(), database.engine.begin() as connection:
        if database.file:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            lift_timeouts(connection)
            _check_encoding(database, connection)
            # Unlike a session's lock, a transaction's is safe behind PgBouncer.
            connection.execute(select(func.pg_advisory_xact_lock(_LOCK)))
        found = stored_format(connection)
        if found is not None and found not in known:
            raise SetupError(
                f"{database} has format {found!r}, from a newer cobandit; "
                f"this one reads up to {known[0]!r} and has left it untouched"
            )
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
        if database.file:
            _drop_planner_statistics(connection)


def lift_timeouts(connection: Connection) -> None:
    """For this transaction on PostgreSQL. They are set with calls in mind, and not whole tables."""
    connection.exec_driver_sql("SET LOCAL statement_timeout = 0")  # the next one takes a while
    connection.execute(_NO_TIMEOUTS)


def _drop_planner_statistics(connection: Connection) -> None:
    """SQLite never renews what ANALYZE leaves, and would scan a table that was small back then."""
    planner = table("sqlite_stat1", column("tbl"))
    if inspect(connection).has_table(planner.name):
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
