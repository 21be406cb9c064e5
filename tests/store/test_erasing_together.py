"""Two replicas, or a job and housekeeping, may erase one campaign at the same time."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from cobandit_store import campaigns, migrations, tables, tasks
from cobandit_store.database import Database
from tests.faults.watching import rows


def test_two_erasers_leave_no_row_behind(postgres_url):
    database = Database(postgres_url)
    migrations.upgrade(database)
    with closing(database.connect()) as db, db.transaction():
        campaigns.insert(db, "c", "", "{}", 0.0)
        doomed = campaigns.find(db, "c").id
        tasks.insert(db, doomed, map(str, range(500)), 0.0)
        campaigns.unname(db, doomed)

    def erase(_):
        with closing(database.connect()) as db:
            more = True
            while more:
                with db.transaction():
                    more = campaigns.erase_some(db, doomed, 10)

    with ThreadPoolExecutor() as pool:
        list(pool.map(erase, range(2)))
    assert rows(postgres_url, tables.tasks.select()) == []
