"""Brings a database to this release's format."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select

from cobandit_store.database import Database
from cobandit_store.errors import SetupError

VERSION_TABLE = "cobandit_format"
_LOCK = int.from_bytes(b"cobandit")


def upgrade(database: Database) -> None:
    """In one transaction, so replicas that start together migrate once and a failure is undone."""
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
    with database.explained(), database.engine.begin() as connection:
        if database.file:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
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


def stored_format(connection: Connection) -> str | None:
    """None if cobandit has never used this database."""
    context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
    return context.get_current_revision()
