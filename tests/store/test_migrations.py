import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect, text

from cobandit_store import migrations
from cobandit_store.database import Database
from cobandit_store.errors import SetupError
from cobandit_store.tables import metadata

POSTGRES_SCHEMA = """
    SELECT indexdef FROM pg_indexes WHERE schemaname = 'public'
    UNION ALL
    SELECT concat_ws(' ', table_name, ordinal_position, column_name, collation_name, column_default)
    FROM information_schema.columns WHERE table_schema = 'public'
"""


def schema(connection):
    """With what Alembic does not compare: column order, collations and partial indexes."""
    sqlite = connection.dialect.name == "sqlite"
    found = connection.scalars(text("SELECT sql FROM sqlite_master" if sqlite else POSTGRES_SCHEMA))
    return sorted(" ".join(sql.split()) for sql in found if sql)  # ALTER TABLE adds no line break


def test_the_migrations_make_the_tables_that_the_queries_expect(db_url):
    migrations.upgrade(database := Database(db_url))
    with database.engine.begin() as connection:
        options = {"version_table": migrations.VERSION_TABLE}
        context = MigrationContext.configure(connection, opts=options)
        assert compare_metadata(context, metadata) == []
        migrated = schema(connection)
        metadata.drop_all(connection)
        metadata.create_all(connection)
        assert schema(connection) == migrated


def test_a_second_upgrade_keeps_the_rows(db_url):
    migrations.upgrade(database := Database(db_url))
    with database.engine.begin() as connection:
        connection.execute(metadata.tables["features"].insert().values((1, 0, "kept")))
    migrations.upgrade(database)
    with database.engine.begin() as connection:
        assert connection.scalars(text("SELECT name FROM features")).all() == ["kept"]


def test_a_newer_format_is_refused_and_left_alone(db_url):
    migrations.upgrade(database := Database(db_url))
    with database.engine.begin() as connection:
        connection.execute(text(f"UPDATE {migrations.VERSION_TABLE} SET version_num = 'future'"))
    with pytest.raises(SetupError, match="'future', from a newer cobandit"):
        migrations.upgrade(database)
    with database.engine.begin() as connection:
        assert migrations.stored_format(connection) == "future"


def test_a_migration_that_fails_is_undone(db_url):
    database = Database(db_url)
    with database.engine.begin() as connection:
        connection.execute(text("CREATE TABLE sums (theirs integer)"))
    with pytest.raises(SetupError, match="sums"):
        migrations.upgrade(database)
    assert inspect(database.engine).get_table_names() == ["sums"]
