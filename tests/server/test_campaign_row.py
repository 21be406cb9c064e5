"""On PostgreSQL, a decision does not wait for its campaign's row, and still heeds its revision."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest

from cobandit_client import Candidate, Client
from cobandit_store import campaigns, migrations
from cobandit_store.database import Database
from cobandit_store.errors import ConflictError
from tests.waiting import eventually

WAITING = (
    "SELECT count(*) FROM pg_stat_activity "
    "WHERE datname = current_database() AND wait_event = 'advisory'"
)


def test_decisions_are_made_and_counted_while_another_holds_the_row(start_server, postgres_url):
    with Client(start_server(db=postgres_url).address, timeout=3) as client:
        client.create_campaign("c")
        client.select_action("c", "t", [Candidate("a")])
        with psycopg.connect(postgres_url) as other:
            other.execute("SELECT 1 FROM campaigns FOR UPDATE")

            client.select_action("c", "t", [Candidate("a"), Candidate("new", {"price": 1})])
            client.select_action("c", "t", [Candidate("a")], deferred=True)

            assert client.get_campaign("c").decisions == 3
        with psycopg.connect(postgres_url, autocommit=True) as other:
            count = "SELECT decisions, (SELECT count(*) FROM statistics_queue) FROM campaigns"
            eventually(lambda: other.execute(count).fetchone() == (3, 0), "the row has them all")
        assert client.get_campaign("c").decisions == 3


@pytest.mark.parametrize(
    "change",
    [
        lambda db, row: campaigns.add_counts(db, row, revision=1),
        lambda db, row: campaigns.unname(db, row.id),
    ],
    ids=["revised", "deleted"],
)
def test_a_change_waits_for_decisions_under_way_and_fails_later_ones(change, postgres_url):
    migrations.upgrade(database := Database(postgres_url))
    with (
        closing(database.connect()) as decider,
        closing(database.connect()) as changer,
        psycopg.connect(postgres_url, autocommit=True) as watcher,
        ThreadPoolExecutor(1) as thread,
    ):
        with decider.transaction():
            campaigns.insert(decider, "c", "", "{}", 0.0)
            row = campaigns.find(decider, "c")

        def commit_the_change():
            with changer.transaction():
                change(changer, row)

        with decider.transaction():
            campaigns.confirm_revision(decider, row)
            changed = thread.submit(commit_the_change)
            eventually(lambda: watcher.execute(WAITING).fetchone() == (1,), "the change waits")
        changed.result()

        with pytest.raises(ConflictError), decider.transaction():
            campaigns.confirm_revision(decider, row)
