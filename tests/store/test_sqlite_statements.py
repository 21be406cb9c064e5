"""Statements for many rows at once fail whole, and never scan their table."""

import re
from contextlib import closing

import pytest
from sqlalchemy import text

from cobandit_store import migrations, sqlite_statements, tables, tasks
from cobandit_store.bulk import Update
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
        plan = db.read(text("EXPLAIN QUERY PLAN " + re.sub(r"\?\d*", "1", sql)))

    [search] = [step[-1] for step in plan if " tasks" in step[-1]]
    assert "(campaign_id=? AND task=?)" in search
