"""Retention, which must not change the model, and erasure, which must."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from sqlalchemy import func, select

from cobandit_client import Candidate, Client, LogEntry
from cobandit_simulator import local_server
from cobandit_store import tables
from tests.faults.watching import rows, samples
from tests.operations.sample import assert_same
from tests.waiting import PATIENCE, eventually

TASKS = [f"task-{n}" for n in range(6)]
OFFER = [Candidate(f"item-{n}", vector) for n, vector in enumerate(np.eye(4))]
POLICIES = {"adaptive": {}, "independent": {}, "paper": {"rank": 2, "warmup_rounds": 10}}


def past(task, turns, weights=None):
    """Imported decisions, whose windows close at once."""
    rng = np.random.default_rng([*task.encode(), turns.start])
    weights = weights or [*np.random.default_rng([*task.encode()]).normal(size=2), 0, 0]
    return [
        LogEntry(
            task, str(turn), Candidate(f"item-{turn % 4}", x), x @ weights + rng.normal(0, 0.1)
        )
        for turn, x in zip(turns, rng.normal(size=(len(turns), 4)), strict=True)
    ]


def scores(client, campaign):
    decisions = [client.select_action(campaign, task, OFFER, explain=True) for task in TASKS]
    return [[[c.expected_reward, c.width] for c in decision.candidates] for decision in decisions]


@pytest.mark.slow
def test_retention_prunes_the_log_and_leaves_the_scores_also_after_a_restart(db_url):
    def count(table, *where):
        return rows(db_url, select(func.count()).select_from(table).where(*where))[0][0]

    def every_score(client):
        return {policy: scores(client, policy) for policy in POLICIES}

    with local_server(db_url) as server, Client(server.address, timeout=PATIENCE) as client:
        for policy, settings in POLICIES.items():
            client.create_campaign(policy, policy=policy, dimension=4, **settings)
            for turns in range(10), range(10, 50):
                client.import_log(policy, [entry for task in TASKS for entry in past(task, turns)])
                client.refresh(policy)
        waiting = client.select_action("independent", "latecomer", OFFER)
        before = every_score(client)
        saved = tables.snapshots.c.position == 48
        eventually(lambda: count(tables.snapshots, saved) == 3 * len(TASKS), "all are saved")
        for policy in POLICIES:
            client.update_campaign(policy, retention=0)
        learned = tables.outcomes.c.position > 0
        eventually(lambda: count(tables.outcomes, learned) == 0, "the log is pruned")
        # Of each task the two outcomes after its snapshot, and of `paper` its warm-up.
        assert count(tables.examples) == len(TASKS) * (3 * 2 + 10)
        assert_same(every_score(client), before)

    with local_server(db_url) as server, Client(server.address, timeout=PATIENCE) as client:
        assert_same(every_score(client), before)
        assert client.get_task("adaptive", TASKS[0]).learned == 50
        assert client.report_reward("independent", waiting.id, 1.0)
        # Its warm-up is still there to be fitted again.
        basis = client.get_campaign("paper").basis
        client.select_action("paper", "passer-by", OFFER)
        client.delete_task("paper", "passer-by")
        client.refresh("paper")
        np.testing.assert_allclose(client.get_campaign("paper").basis, basis)


@pytest.mark.parametrize("policy", ["adaptive", "paper"])
def test_a_deleted_task_leaves_no_row_and_after_a_refresh_no_influence(
    each_server, campaign, policy
):
    """Two campaigns differ only in what the task that is deleted had sent."""
    doomed, twins = f"doomed-{campaign}", {f"{campaign}-{n}": n for n in (2, 3)}
    with Client(each_server.address, timeout=PATIENCE) as client:
        for twin, axis in twins.items():
            client.create_campaign(twin, policy=policy, dimension=4, **POLICIES[policy])
            entries = [entry for task in TASKS for entry in past(task, range(30))]
            client.import_log(twin, entries + past(doomed, range(30), list(3 * np.eye(4)[axis])))
            client.put_actions(twin, OFFER[:1], task=doomed)
            client.refresh(twin)
            client.select_action(twin, doomed, OFFER)
            client.get_task(twin, doomed, nearest=1)  # saves its snapshot and its estimate
        assert not np.allclose(*(scores(client, twin) for twin in twins), rtol=1e-3)

        def traces():
            with_tasks = [table for table in tables.metadata.sorted_tables if "task" in table.c]
            return [
                t.name for t in with_tasks if rows(each_server.db, select(t).filter_by(task=doomed))
            ]

        client.get_statistics(next(iter(twins)))  # which brings them up to date
        kept = ["actions", "decisions", "estimates", "examples", "outcomes", "pending"]
        kept += ["snapshots", "statistics", "tasks"]
        assert traces() == kept
        for twin in twins:
            client.delete_task(twin, doomed)
        assert traces() == []
        for twin in twins:
            client.refresh(twin)
        assert_same(*(scores(client, twin) for twin in twins))
        assert doomed not in str(samples(each_server))


@pytest.mark.parametrize("later_rewards", [0, 200])
def test_a_task_can_be_deleted_after_the_half_life_has_grown(each_server, campaign, later_rewards):
    """Its rewards had faded away, and are now taken out in full."""
    long_ago = datetime.now(UTC) - timedelta(days=30)

    def on_one_action(entries, **changes):
        return [
            replace(e, action=replace(e.action, action_id="item-9"), **changes) for e in entries
        ]

    with Client(each_server.address, timeout=PATIENCE) as client:
        client.create_campaign(campaign, dimension=4, half_life=86_400)
        client.import_log(campaign, on_one_action(past("early", range(later_rewards))))
        client.import_log(campaign, [entry for task in TASKS for entry in past(task, range(30))])
        client.refresh(campaign)
        client.import_log(campaign, on_one_action(past("old", range(100)), time=long_ago))
        client.update_campaign(campaign, half_life=None)
        client.delete_task(campaign, "old")
        client.refresh(campaign)

        offer = [*OFFER, Candidate("item-9", np.ones(4))]
        decision = client.select_action(campaign, TASKS[0], offer, explain=True)
        assert all(abs(c.expected_reward) < 10 and 0 < c.width < 10 for c in decision.candidates)
