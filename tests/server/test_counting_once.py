"""Under `adaptive`, an outcome counts once, however and in whatever order it arrives."""

import numpy as np
import pytest

from cobandit_client import Candidate, LogEntry
from cobandit_store import campaigns, models
from tests.server.calls import on_one_database, scores, stored

RATES = np.arange(1, 7) / 10
# What could explain an id's rewards besides its effect.
KINDS = {
    "own column": ({}, lambda n: None),
    "nothing": ({"dimension": 2}, lambda n: np.zeros(2)),
    "one-hot": ({"dimension": 7}, lambda n: np.eye(7)[n]),
    "features": ({"dimension": 3}, lambda n: np.random.default_rng(n).normal(size=3)),
}


def start(client, kind, name="c", **settings):
    """Seven actions, the last of which has no outcomes in `history`."""
    given, features = KINDS[kind]
    client.create_campaign(name, policy="adaptive", seed=0, **given, **settings)
    return [Candidate(f"item-{n}", features(n)) for n in range(7)]


def history(actions, tasks, order="shuffled"):
    """A hundred views of each action, clicked at exactly its rate."""
    rng = np.random.default_rng(0)
    views = [
        (n, float(view < round(100 * rate))) for n, rate in enumerate(RATES) for view in range(100)
    ]
    entries = [
        LogEntry(f"task-{k % tasks}", str(k), actions[views[v][0]], views[v][1])
        for k, v in enumerate(rng.permutation(len(views)))
    ]
    keys = {
        "shuffled": lambda e: 0,
        "by id": lambda e: e.action.action_id,
        "clicks first": lambda e: -e.reward,
    }
    return sorted(entries, key=keys[order])


def expected(client, actions, tasks, name="c"):
    """Averaged over a few tasks, or for a newcomer where there are many."""
    asked = [f"task-{t}" for t in range(tasks)] if tasks <= 5 else ["newcomer"]
    return np.mean([scores(client, name, task, actions)[:, 0] for task in asked], axis=0)


def load(client, entries, name="c", size=1000):
    for first in range(0, len(entries), size):
        client.import_log(name, entries[first : first + size])
        client.refresh(name)


@on_one_database
@pytest.mark.parametrize(
    ("kind", "tasks", "order", "size"),
    [
        ("own column", 1, "shuffled", 600),
        ("nothing", 1, "clicks first", 200),
        ("one-hot", 5, "by id", 200),
        ("features", 600, "shuffled", 600),
    ],
)
def test_an_import_gives_the_rates_that_are_in_it(client, kind, tasks, order, size):
    actions = start(client, kind)
    load(client, history(actions, tasks, order), size=size)
    assert expected(client, actions[:6], tasks) == pytest.approx(RATES, abs=0.05)


@on_one_database
@pytest.mark.parametrize(
    ("kind", "tasks", "size"), [("own column", 1, 30), ("features", 5, 300), ("one-hot", 300, 100)]
)
def test_rewards_that_come_after_all_their_decisions_count_once(client, kind, tasks, size):
    """The clicks are reported before the rest."""
    actions = start(client, kind)
    load(client, history(actions, tasks))
    decisions = client.select_actions("c", [(f"task-{n % tasks}", actions[6:]) for n in range(300)])
    clicked = np.random.default_rng(0).permutation(300) < 30
    rewards = [(decisions[n].id, float(clicked[n])) for n in np.argsort(~clicked)]
    for first in range(0, 300, size):
        client.report_rewards("c", rewards[first : first + size])
    client.refresh("c")
    assert expected(client, actions[6:], tasks) == pytest.approx([0.1], abs=0.025)


def test_rewards_that_wait_for_their_window_count_once(client, server):
    actions = start(client, "own column", default_reward=0, reward_window=60)
    load(client, history(actions, 3))
    decisions = client.select_actions("c", [(f"task-{n % 3}", actions[6:]) for n in range(300)])
    client.report_rewards("c", [(decision.id, 1.0) for decision in decisions[::10]])
    server.wait(61)
    client.refresh("c")
    before = expected(client, actions, 3)
    assert before[6] == pytest.approx(0.1, abs=0.025)
    client.update_campaign("c", reward_window=90)  # has the campaign read afresh from the store
    assert expected(client, actions, 3) == pytest.approx(before, rel=1e-7)


@on_one_database
def test_a_batch_counts_once_before_any_refit(client, server):
    actions = start(client, "own column")
    load(client, history(actions, 1))
    with stored(server) as db:  # as if another replica were refitting
        assert models.take_lease(db, campaigns.find(db, "c"), server.now, server.now + 1)
    version = client.get_campaign("c").model_version
    decisions = client.select_actions("c", 70 * [("task-0", actions[6:])])
    client.report_rewards("c", [(d.id, float(n < 56)) for n, d in enumerate(decisions)])
    found = expected(client, actions[6:], 1)
    assert client.get_campaign("c").model_version == version
    assert 0.65 < found[0] < 0.82  # the rate is 0.8, and the others' 0.35
