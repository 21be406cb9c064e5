"""Statements for many rows at once fail whole, and never scan their table."""

import re
import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import text

from cobandit_store import migrations, sqlite_statements, tables, tasks
from cobandit_store.bulk import Delete, Insert, Update, by_key
from cobandit_store.database import Database
from cobandit_store.errors import ConflictError

NAMES = [f"task-{n:02}" for n in range(60)]


def test_a_key_that_is_taken_leaves_none_of_the_other_rows(db, row):
    with db.transaction():
        tasks.insert(db, row.id, NAMES[30:31], 0.0)

    with pytest.raises(ConflictError), db.transaction():
        tasks.insert(db, row.id, NAMES, 0.0)

    with db.transaction():
        assert list(tasks.find(db, row.id, NAMES)) == NAMES[30:31]


@pytest.mark.parametrize("analysed_with", [0, 1, 12, 60])
def test_an_update_goes_by_the_whole_key_whatever_the_statistics(sqlite_url, analysed_with):
    migrations.upgrade(database := Database(sqlite_url))
    update = Update(tables.tasks, ["campaign_id", "task", "rewards"])
    sql, _ = sqlite_statements.for_each_row(update)
    with closing(database.connect()) as db, db.transaction():
        tasks.insert(db, 1, NAMES[:analysed_with], 0.0)
        db.write(text("ANALYZE"))

    with closing(database.connect()) as db, db.transaction():
        plan = db.read(text("EXPLAIN QUERY PLAN " + sql.replace("?", "1")))

    [search] = [step[-1] for step in plan if " tasks" in step[-1]]
    assert "(campaign_id=? AND task=?)" in search


def test_no_parameter_is_numbered_as_python_3_12_3_would_warn_of_each():
    """It takes `?1` for a name, which values in a sequence cannot have."""
    update = Update(tables.tasks, ["campaign_id", "task", "rewards"])
    writes = Insert(tables.tasks), update, Delete(tables.tasks)
    statements = [sqlite_statements.for_each_row(each)[0] for each in writes]
    for sql in *statements, sqlite_statements.for_keys(by_key(tables.tasks, 2), 3):
        assert set(re.findall(r"[?:@$]\w*", sql)) == {"?"}


def test_a_start_drops_the_samples_that_analyze_left_of_its_tables(sqlite_url):
    migrations.upgrade(database := Database(sqlite_url))
    with closing(sqlite3.connect(database.file)) as db, db:
        # As a build with SQLITE_ENABLE_STAT4 has it.
        db.execute("PRAGMA writable_schema = ON")
        db.execute("CREATE TABLE sqlite_stat4(tbl, idx, neq, nlt, ndlt, sample)")
        db.execute("INSERT INTO sqlite_stat4 (tbl) VALUES ('tasks'), ('of another program')")

    migrations.upgrade(database)

    with closing(sqlite3.connect(database.file)) as db:
        assert db.execute("SELECT tbl FROM sqlite_stat4").fetchall() == [("of another program",)]
