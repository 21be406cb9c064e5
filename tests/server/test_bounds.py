"""No call holds others up, and what it stores and keeps is in proportion to it."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sqlalchemy import func, select

from benchmarks.clocked import DAY
from cobandit_client import CATALOGUE, Candidate, Client, CobanditError, Request
from cobandit_store import tables
from tests.faults.watching import rows
from tests.server.calls import metric, on_one_database, refused, scores, teach
from tests.server.dumps import tables_with
from tests.server.test_factor_storage import everything
from tests.waiting import PATIENCE, eventually

LARGE = {"tags": [f"{n:0200}" for n in range(2000)]}  # 400 kB


def stored_bytes(server):
    found = (
        row for table in tables.metadata.sorted_tables for row in rows(server.db, table.select())
    )
    return sum(len(cell) for row in found for cell in row if isinstance(cell, bytes | str))


@pytest.mark.parametrize(
    ("policy", "actions", "requests"), [("factor", 1000, 1000), ("adaptive", 6000, 20)]
)
@pytest.mark.slow
def test_calls_are_answered_in_the_middle_of_a_long_batch(
    server, client, policy, actions, requests
):
    """In steps on the main runner, and on a thread of its own."""
    client.create_campaign("c", policy=policy)
    client.create_campaign("other", dimension=2)
    client.put_actions("c", [Candidate(str(n), {"brand": f"b{n % 200}"}) for n in range(actions)])
    batch = requests * [Request("t", CATALOGUE, context={"device": "phone"})]
    seen = set()
    with ThreadPoolExecutor() as pool:
        made = pool.submit(client.select_actions, "c", batch)
        while not made.done():
            client.select_action("other", "t", np.eye(2))
            client.check_health()
            seen |= {each.decisions for each in client.list_campaigns() if each.name == "c"}
    assert len(seen - {0, requests}) >= 3
    assert len({decision.id for decision in made.result()}) == requests
    assert client.get_campaign("c").decisions == requests


@on_one_database
@pytest.mark.parametrize("policy", ["factor", "independent"])
def test_heavy_calls_see_what_light_ones_have_taught(client, policy):
    client.create_campaign("c", policy=policy, seed=0)
    few = [Candidate(f"{n:05}", {"x": n % 2}) for n in range(4)]
    many = [Candidate(f"{n:05}", {"x": n % 2}) for n in range(8000)]
    for reward in 1, 5:
        teach(client, "c", 30 * [("t", few)], lambda _, d, y=reward: y * (d.index % 2))
        heavy, light = (scores(client, "c", "t", offer)[:4, 0] for offer in (many, few))
        assert heavy == pytest.approx(light)
        assert heavy[1] > heavy[0]


def test_a_large_action_and_context_are_stored_once_and_exported_whole(server, client):
    client.create_campaign("c")
    client.put_actions("c", [Candidate("large", LARGE)])
    before = stored_bytes(server)
    client.select_actions("c", 10 * [("t", CATALOGUE)])
    offer = [Candidate(str(n)) for n in range(20)]
    client.select_action("c", "t", offer, context=LARGE, slots=20)
    assert stored_bytes(server) - before < 1_000_000
    log = list(client.export_log("c"))
    assert [sorted(e.action.features["tags"]) for e in log[:10]] == 10 * [LARGE["tags"]]
    assert [sorted(e.context["tags"]) for e in log[10:]] == 20 * [LARGE["tags"]]


@on_one_database
def test_too_many_bytes_in_a_candidate_or_a_context_are_refused(client):
    client.create_campaign("c")
    huge = {"tags": ["x" * 100] * 20_000}
    with refused("INVALID_ARGUMENT", "context: 2,0"):
        client.select_action("c", "t", [Candidate("a")], context=huge)
    with refused("INVALID_ARGUMENT", "bytes in one candidate"):
        client.put_actions("c", [Candidate("a", huge)])


@on_one_database
def test_a_batch_may_have_more_candidates_than_a_request_but_not_explain_without_end(client):
    client.create_campaign("c")
    client.put_actions("c", [Candidate(str(n)) for n in range(251)])
    explained = client.select_actions("c", 1000 * [Request("t", CATALOGUE, explain=True)])
    assert all(isinstance(each, CobanditError) and "250,000" in each.message for each in explained)
    made = client.select_actions("c", 2 * [("t", [Candidate(str(n)) for n in range(5001)])])
    assert not any(isinstance(each, CobanditError) for each in made)


@on_one_database
def test_a_task_with_one_reward_stores_no_matrix_as_wide_as_the_features(server, client):
    client.create_campaign("c", policy="independent")
    teach(client, "c", [("t", [{"brand": f"b{n}"} for n in range(200)])], lambda *_: 1.0)
    task = client.get_task("c", "t", nearest=1)
    [saved] = everything(server, "c", tables.estimates)
    assert (task.gram.shape, len(saved.weights), saved.gram) == ((200, 200), 8 * 200, b"")


@pytest.mark.parametrize("policy", ["factor", "adaptive", "independent", "paper"])
def test_retention_removes_the_rows_of_the_smallest_tasks_too(server, client, policy):
    client.create_campaign("c", policy=policy, reward_window=60, seed=0)
    offer = [Candidate("a", {"x": 1}), Candidate("b", {"x": -1})]
    visits = [Request(f"u{n % 5}", offer, request_id=f"visit-{n}") for n in range(15)]
    teach(client, "c", visits, lambda _, decision: decision.index)
    before = scores(client, "c", "u0", offer)
    server.wait(DAY)
    client.refresh("c")
    client.update_campaign("c", retention=0)
    count = select(func.count()).select_from(tables.decisions)
    eventually(lambda: rows(server.db, count) == [(0,)], "the log is pruned")
    assert tables_with(server, "visit-") == set()
    client.update_campaign("c", retention=None)  # so that all is read from the store again
    np.testing.assert_allclose(scores(client, "c", "u0", offer), before)


@pytest.mark.slow
def test_idle_campaigns_make_room_in_the_cache(start_server):
    server = start_server("--cache-mib", "1")
    catalogue = [Candidate(str(n), {"x": n}) for n in range(2000)]
    with Client(server.address, timeout=PATIENCE) as client:
        for name in "abcd":
            client.create_campaign(name)
            client.put_actions(name, catalogue)
            client.select_action(name, "t", CATALOGUE)  # which has them all decoded
        full = eventually(lambda: (n := metric(server, "cache_bytes")) > 4 << 20 and n)
        eventually(lambda: metric(server, "cache_bytes") < full / 3, "only the last one is kept")
        assert client.select_action("a", "t", ["7"]).action_id == "7"
