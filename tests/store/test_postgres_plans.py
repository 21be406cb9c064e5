"""PostgreSQL goes straight to a row by its key, whatever its statistics say.

They lag behind the tables, and know nothing of a new campaign.
"""

from contextlib import closing

import pytest
from sqlalchemy import text

from cobandit_store import migrations, tables
from cobandit_store.bulk import Delete, Update, by_key
from cobandit_store.database import Database

ROWS, KEYS = 6000, 40
MOST_BLOCKS = 20  # for each key: a descent of each index, and the row itself
OLD_CAMPAIGN, NEW_CAMPAIGN = 1, 2
KEYED_BY_CAMPAIGN = [
    table
    for table in tables.metadata.sorted_tables
    if len(table.primary_key) > 1 and "campaign_id" in table.primary_key.columns
]
CONSTANTS = {int: "1", float: "1", bool: "false", str: "''", bytes: "''"}


def fill(db, table, campaign, rows):
    """They differ in one column of the key, as a catalogue's actions or a task's outcomes do."""
    values = {column.name: CONSTANTS[column.type.python_type] for column in table.c}
    values["campaign_id"] = str(campaign)
    last = list(table.primary_key)[-1]
    values[last.name] = "md5(n::text)" if last.type.python_type is str else "n"
    names = ", ".join(f'"{name}"' for name in values)
    select = f"SELECT {', '.join(values.values())} FROM generate_series(1, {rows}) AS n"
    db.write(text(f"INSERT INTO {table.name} ({names}) {select}"))


def blocks_read(db, table):
    """In this transaction, of the table and its indexes."""
    [(blocks,)] = db.read(
        text(
            "SELECT sum(pg_stat_get_xact_blocks_fetched(oid))::bigint FROM pg_class "
            f"WHERE oid = '{table.name}'::regclass OR oid IN "
            f"(SELECT indexrelid FROM pg_index WHERE indrelid = '{table.name}'::regclass)"
        )
    )
    return blocks


def blocks_for_each_key(db, table):
    key = list(table.primary_key)
    keys = db.read(table.select().with_only_columns(*key).where(key[0] == text(str(NEW_CAMPAIGN))))
    keys = keys[:: ROWS // KEYS]
    whole_key = by_key(table, len(key))
    rows = db.look_up(whole_key, keys)
    assert len(rows) == KEYS
    ways = {"find": lambda: db.look_up(whole_key, keys)}
    if len(table.c) > len(key):
        update = Update(table, table.c.keys()[: len(key) + 1])
        ways["update"] = lambda: db.write_rows(update, [row[: len(key) + 1] for row in rows])
    ways["delete"] = lambda: db.write_rows(Delete(table), keys)
    for name, run in ways.items():
        before = blocks_read(db, table)
        run()
        yield name, (blocks_read(db, table) - before) / KEYS


@pytest.mark.parametrize("analysed_with", [None, 0, 1, 50, 3000])
def test_rows_are_found_changed_and_deleted_without_a_scan(postgres_url, analysed_with):
    migrations.upgrade(database := Database(postgres_url))
    blocks = {}
    with closing(database.connect()) as db:
        for table in KEYED_BY_CAMPAIGN:
            with db.transaction():
                if analysed_with is not None:
                    fill(db, table, OLD_CAMPAIGN, analysed_with)
                    db.write(text(f"ANALYZE {table.name}"))
                fill(db, table, NEW_CAMPAIGN, ROWS)
                blocks |= {(table.name, way): n for way, n in blocks_for_each_key(db, table)}

    assert min(blocks.values()) >= 1
    assert {way: n for way, n in blocks.items() if n > MOST_BLOCKS} == {}
