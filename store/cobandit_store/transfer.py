"""Moves a SQLite database to PostgreSQL."""

from collections.abc import Generator
from contextlib import closing
from typing import Any

from sqlalchemy import Connection, Table, func, select, text

from cobandit_store import migrations
from cobandit_store.bulk import Row
from cobandit_store.database import Database
from cobandit_store.errors import SetupError
from cobandit_store.tables import campaigns, metadata, probes

_TABLES = [table for table in metadata.sorted_tables if table is not probes]
_LAST_ID = text("SELECT seq FROM sqlite_sequence WHERE name = 'campaigns'")


def move(source: Database, target: Database) -> dict[str, int]:
    """Copies every row in one transaction, and counts them by table. The source keeps its own."""
    if not source.file or target.file:
        raise SetupError("a move goes from a SQLite database (--db) to a PostgreSQL one (--to)")
    source.check_exists()
    # A server that went on answering would commit to a file that nobody reads again.
    with source.held():
        with source.explained(), source.engine.connect() as old:
            if migrations.stored_format(old) is None:
                raise SetupError(f"{source} is not a cobandit database")
        migrations.upgrade(source)
        migrations.upgrade(target)
        with target.explained(), target.engine.begin() as new:
            migrations.lift_timeouts(new)
            new.exec_driver_sql(f"LOCK TABLE {', '.join(table.name for table in _TABLES)}")
            for table in _TABLES:
                if new.execute(table.select().limit(1)).first():
                    raise SetupError(f"{target} is not empty: it has rows in {table.name}")
            counts = {table.name: _copy(source, table, new) for table in _TABLES}
            # Ids are never used twice, not even those of campaigns that were deleted.
            for (last_id,) in _rows(source, _LAST_ID):
                sequence = func.pg_get_serial_sequence(campaigns.name, campaigns.c.id.name)
                new.execute(select(func.setval(sequence, last_id)))
            return counts


def _copy(source: Database, table: Table, new: Connection) -> int:
    columns = ", ".join(map(new.dialect.identifier_preparer.quote, table.c.keys()))
    driver: Any = new.connection.driver_connection
    with driver.cursor() as cursor, closing(_rows(source, table.select())) as rows:
        with cursor.copy(f"COPY {table.name} ({columns}) FROM STDIN") as stream:
            for row in rows:
                stream.write_row(row)
        return int(cursor.rowcount)


def _rows(source: Database, query: Any) -> Generator[Row, None, None]:
    """One at a time, and through the columns' types, which turn SQLite's 0 and 1 into booleans."""
    with source.explained(), source.engine.connect() as old:
        yield from map(tuple, old.execute(query))
