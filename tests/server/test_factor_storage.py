"""`factor`'s model is a snapshot and the log's tail, whatever happens to either."""

import signal

import numpy as np
import pytest

from benchmarks.clocked import DAY, HOUR
from cobandit_client import CATALOGUE, Candidate, Request
from cobandit_learning.factor.terms import task_key
from cobandit_server.policies.online.policy import MOST_CHUNKS_IN_PLACE, MOST_OUTCOMES_IN_PLACE
from cobandit_store import tables
from tests import stored_log
from tests.server.calls import on_one_database, scores, teach
from tests.server.test_factor import ITEMS, TASKS, two_camps
from tests.waiting import eventually


def everything(server, name, table):
    return stored_log.of_campaign(server.db, name, table)


def looks(server, name):
    return [scores(server.client, name, task, CATALOGUE).tolist() for task in TASKS[:3]]


@pytest.mark.slow
def test_a_restart_gives_the_same_scores_whatever_the_snapshot_and_the_tail(server):
    client, rng = server.client, np.random.default_rng(0)
    for name, settings in {"tail": {}, "large": {}, "pruned": {"reward_window": 60}}.items():
        two_camps(client, 2, name, half_life=DAY, **settings)
    wide = Request("task-0", CATALOGUE, context={"tags": [f"tag{n}" for n in range(50)]})
    teach(client, "large", 900 * [wide], lambda *_: rng.random())
    assert len(everything(server, "large", tables.model_chunks)) > MOST_CHUNKS_IN_PLACE

    client.update_campaign("pruned", retention=0, half_life=HOUR)
    client.refresh("pruned")
    server.wait(2 * HOUR)
    client.refresh("pruned")
    for table in tables.decisions, tables.outcomes, tables.candidates:
        eventually(lambda t=table: not everything(server, "pruned", t), f"{table} is pruned")

    made = client.select_actions("tail", 7 * [("task-1", CATALOGUE)])
    client.report_rewards("tail", [(decision.id, 1.0) for decision in made])
    before = {name: looks(server, name) for name in ("tail", "large", "pruned")}
    server.restart(signal.SIGKILL)
    assert {name: looks(server, name) for name in before} == before
    assert np.array(before["pruned"])[0, :, 0].argmax() % 2 == 0
    assert len({row.epoch for row in everything(server, "large", tables.model_chunks)}) == 1


@on_one_database
def test_a_call_waits_for_a_long_tail_and_sees_all_of_it(client):
    client.create_campaign("c")
    count = MOST_OUTCOMES_IN_PLACE + 1000
    made = [
        d
        for _ in range(count // 1000)
        for d in client.select_actions("c", 1000 * [("t", ITEMS[:1])])
    ]
    for start in range(0, count, 1000):
        client.report_rewards(
            "c", [(d.id, float(n % 4 == 0)) for n, d in enumerate(made[start : start + 1000])]
        )
    assert client.select_action("c", "t", ITEMS[:1]).expected_reward == pytest.approx(
        0.25, abs=0.01
    )


def test_a_deleted_task_leaves_no_trace_and_after_a_refresh_no_influence(server, client):
    """The two campaigns differ only in what the task that is deleted had sent."""
    for name, reward in {"one": 0.0, "other": 1.0}.items():
        two_camps(client, 2, name)
        secret = [Candidate("secret-id", {"colour": "red", "note": "secret"})]
        teach(client, name, 50 * [("doomed", secret)], lambda *_, y=reward: y)
        assert "note=secret" in client.get_campaign(name).feature_names
        client.delete_task(name, "doomed")
        client.refresh(name)
    assert looks(server, "one") == looks(server, "other")
    assert client.get_campaign("one").feature_names == client.get_campaign("other").feature_names
    owned = [table for table in tables.metadata.sorted_tables if "campaign_id" in table.c]
    cells = [cell for table in owned for row in everything(server, "one", table) for cell in row]
    stored = b"".join(c if isinstance(c, bytes) else str(c).encode() for c in cells)
    assert b"item-1" in stored
    assert not any(
        text in stored for text in (b"secret", b"doomed", task_key("doomed").to_bytes(8, "little"))
    )


@on_one_database
def test_a_task_is_forgotten_at_once_also_where_the_log_was_pruned(server, client):
    two_camps(client, 4, reward_window=60, retention=0)
    server.wait(HOUR)
    client.refresh("c")
    eventually(lambda: not everything(server, "c", tables.decisions), "the log is pruned")
    client.delete_task("c", "task-0")
    for step in lambda: None, lambda: server.client.refresh("c"), server.restart:
        step()
        erased, new, kept = (
            scores(server.client, "c", t, CATALOGUE) for t in ("task-0", "new", "task-1")
        )
        assert erased.tolist() == new.tolist()
        assert kept[:, 0].argmax() % 2 == 1 and kept[:, 0].max() > 0.5
