"""Each story is a generator, and the server restarts at its `yield`.

They share one restart, as a start costs more than all of them together.
"""

import signal
from dataclasses import asdict
from functools import partial

import numpy as np
import pytest

from benchmarks.clocked import DAY, HOUR
from cobandit_client import CATALOGUE, Candidate, Request, Reward
from tests.server.calls import DIMENSION, POLICIES, TASKS, play, refused, scores

EVERY_POLICY = POLICIES | {"factor": {"policy": "factor"}}


def assert_alike(after, before):
    for name, value in before.items():
        if isinstance(value, np.ndarray):
            np.testing.assert_allclose(after[name], value, rtol=1e-7, atol=1e-9, err_msg=name)
        else:
            assert after[name] == value, name


def scores_and_later_choices_are_as_without_a_restart(policy, rounds, server, name):
    def look():
        client = server.client
        found = asdict(client.get_campaign(name)) | {"decisions": None}
        found |= {f"task {k}": v for k, v in asdict(client.get_task(name, TASKS[0])).items()}
        return found | {task: scores(client, name, task, np.eye(DIMENSION)) for task in TASKS}

    twin = f"{name} twin"
    for each in name, twin:
        server.client.create_campaign(each, dimension=DIMENSION, seed=0, **EVERY_POLICY[policy])
        play(server.client, each, range(rounds))
    before = look()
    # Each look makes a decision for each task, which moves the seeded stream on.
    server.client.select_actions(twin, 2 * len(TASKS) * [(TASKS[0], np.eye(DIMENSION))])
    unbroken = play(server.client, twin, range(rounds, rounds + 5))
    yield
    assert_alike(look(), before)
    resumed = play(server.client, name, range(rounds, rounds + 5))
    assert [d.index for d in resumed] == [d.index for d in unbroken]
    assert [d.width for d in resumed] == pytest.approx([d.width for d in unbroken], rel=1e-5)


def a_shop_with_every_feature_is_as_it_was(server, name):
    client, rng = server.client, np.random.default_rng(0)
    client.create_campaign(name, seed=0, max_dimension=32, half_life=HOUR, holdout=0.3)
    goods = [Candidate(f"g{n}", {"price": n / 4, "brand": f"b{n}"}) for n in range(12)]
    client.put_actions(name, [*goods, Candidate("bare")])
    client.put_actions(name, [Candidate("own", {"text": [0.3, 0.1]})], task="shop")
    client.retire_actions(name, ["g3"])
    for visit in range(8):
        request = Request("shop", CATALOGUE, context={"device": f"d{visit % 3}"}, slots=3)
        rewards = [
            Reward(decision.id, slot.index % 3 + rng.normal(), slot=n)
            for decision in client.select_actions(name, 10 * [request])
            for n, slot in enumerate(decision.slots)
        ]
        client.report_rewards(name, rewards)
        server.wait(HOUR / 5)
        client.refresh(name)

    def look():
        client = server.client
        found = {"scores": scores(client, name, "shop", CATALOGUE, context={"device": "d1"})}
        found |= asdict(client.get_campaign(name)) | {"decisions": None}
        return found | {task: list(client.list_actions(name, task)) for task in (None, "shop")}

    before = look()
    assert before["lift"] and before["slot_exposures"] and "shared:0" in before["feature_names"]
    yield
    assert_alike(look(), before)


def retries_and_cancellations_are_remembered(server, name):
    server.client.create_campaign(name, dimension=9)
    request = Request("t", np.eye(9), request_id="r")
    first, rewarded, cancelled = server.client.select_actions(
        name, [request, ("t", np.eye(9)), ("t", np.eye(9))]
    )
    server.client.report_reward(name, rewarded.id, 1.0)
    server.client.cancel_decision(name, cancelled.id)
    yield
    assert server.client.select_actions(name, [request]) == [first]
    assert server.client.report_rewards(name, [(first.id, 1), (rewarded.id, 1)]) == [True, False]
    with refused("FAILED_PRECONDITION", "cancelled"):
        server.client.report_reward(name, cancelled.id, 1.0)


def a_purchase_six_days_later_is_learned_once(server, name):
    rule = {"reward_window": 7 * DAY, "default_reward": 0, "aggregation": "sum"}
    server.client.create_campaign(name, dimension=1, policy="independent", **rule)
    bought, _ = server.client.select_actions(name, 2 * [("t", [[1.0]])])
    server.client.report_reward(name, bought.id, 0.2)
    yield
    server.wait(6 * DAY)
    rewards = [(bought.id, reward) for reward in (0.2, 1.0, 1.0)]
    assert server.client.report_rewards(name, rewards) == [False, True, False]
    server.wait(2 * DAY)
    server.client.refresh(name)
    task = server.client.get_task(name, "t")
    assert (task.rewards, task.learned, task.weights.item()) == (2, 2, pytest.approx(1.2 / 3))


STORIES = {
    "a shop": a_shop_with_every_feature_is_as_it_was,  # first, as it moves the clock beforehand
    **{
        f"{policy} {when}": partial(
            scores_and_later_choices_are_as_without_a_restart, policy, rounds
        )
        for policy in EVERY_POLICY
        for when, rounds in [("early", 1), ("later", 13)]
    },
    "retries": retries_and_cancellations_are_remembered,
    "a purchase": a_purchase_six_days_later_is_learned_once,  # last, as it moves it afterwards
}


@pytest.mark.parametrize(
    ("database_kind", "ending"),
    [("sqlite", "SIGTERM"), ("sqlite", "SIGKILL"), ("postgres", "SIGKILL")],
)
@pytest.mark.slow
def test_a_restart_loses_nothing(server, ending, subtests):
    stories = {name: story(server, name) for name, story in STORIES.items()}
    for story in stories.values():
        next(story)
    server.restart(signal.Signals[ending])
    for name, story in stories.items():
        with subtests.test(name):
            next(story, None)
