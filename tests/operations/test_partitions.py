"""PostgreSQL with its large tables partitioned."""

import psycopg
import pytest

from cobandit_client import CATALOGUE, Client, Event
from cobandit_simulator import local_server
from tests.postgres_database import partition
from tests.server.test_recommending import group, listed, open_shop
from tests.waiting import PATIENCE

pytestmark = pytest.mark.slow

INDEXES = """
SELECT indexname, replace(indexdef, ' ON ONLY ', ' ON ') FROM pg_indexes
WHERE schemaname = 'public' AND tablename !~ '_[0-9]+$' ORDER BY 1
"""
PARTITIONED = "SELECT relname FROM pg_class WHERE relkind = 'p'"


def test_a_database_is_partitioned_with_its_rows_and_then_does_all_it_did(postgres_url):
    def ask(query):
        with psycopg.connect(postgres_url) as db:
            return db.execute(query).fetchall()

    with local_server(postgres_url) as server, Client(server.address, timeout=PATIENCE) as client:
        open_shop(client)
        earlier = client.select_action("c", "north", CATALOGUE, visitor="ann")
    indexes = ask(INDEXES)

    for _ in range(2):
        partition(postgres_url)

    large = [name for (name,) in ask(PARTITIONED)]
    assert {"decisions", "outcomes", "events"} <= {*large} and ask(INDEXES) == indexes
    assert ask("SHOW jit") == [("off",)]
    with local_server(postgres_url) as server, Client(server.address, timeout=PATIENCE) as client:
        assert client.report_reward("c", earlier.id, 1.0)
        bought = [Event("north", "guest", "p12-0", "purchase", event_id="order")]
        assert [client.record_events("c", bought) for _ in range(2)] == [[True], [False]]
        client.merge_visitors("c", "north", "guest", "ann")
        assert listed(client, visitor="ann", preview=True) <= set(group(12))
        assert client.forget("c", task="north", visitor="ann").erased == 2
        assert listed(client, visitor="ann", preview=True) <= set(group(0))

        others = [f"other-{n}" for n in range(4)]
        for name in others:
            client.create_campaign(name, holdout=0.1, event_rewards={"purchase": 1})
            client.put_actions(name, client.list_actions("c"))
            shown = client.select_action(name, "north", CATALOGUE, visitor="bob").action_id
            for kind in "view", "cart", "purchase":
                client.record_events(name, [Event("north", "bob", shown, kind)])
            described = client.get_campaign(name)
            assert (described.events, described.rewards) == (3, 1)
            assert [each.number for each in client.export_events(name)] == [1, 2, 3]
        assert len(ask("SELECT DISTINCT tableoid FROM events")) > 1
        assert not client.rebuild_campaign(others[0], holdout=0.2).error
        for name in "c", *others:
            client.delete_campaign(name)
    assert {name for name in large if ask(f"SELECT 1 FROM {name} LIMIT 1")} == set()
