"""Rewards, and the rule by which a campaign waits for them and counts them."""

import numpy as np
import pytest

from benchmarks.clocked import DAY, HOUR
from cobandit_client import Candidate, EntryState, Reward
from tests.server.calls import metric, on_one_database, refused
from tests.waiting import eventually

ONE = [[1.0]]


def create(client, **settings):
    """With n outcomes, the one weight is their sum over n + 1."""
    client.create_campaign("c", dimension=1, policy="independent", **settings)


def decide(client):
    return client.select_action("c", "t", ONE).id


def learned(client):
    """How many outcomes the task has learned, and their sum."""
    client.refresh("c")
    task = client.get_task("c", "t")
    return task.learned, round(task.weights.item() * (task.learned + 1), 9)


def test_rewards_that_come_late_and_out_of_order_meet_their_own_features(client, server):
    client.create_campaign("c", dimension=3, policy="independent")
    rng = np.random.default_rng(0)
    features, rewards = rng.standard_normal((30, 3)), rng.standard_normal(30)
    decisions = client.select_actions("c", [("t", [row]) for row in features])
    for some in rng.permutation(30).reshape(5, 6):
        server.wait(5 * DAY)
        client.report_rewards("c", [(decisions[n].id, rewards[n]) for n in some])
    expected = np.linalg.solve(np.eye(3) + features.T @ features, features.T @ rewards)
    np.testing.assert_allclose(client.get_task("c", "t").weights, expected)


@pytest.mark.parametrize("reward", [0.0, -2.5])
def test_the_same_reward_counts_once_and_another_is_refused(client, reward):
    create(client)
    id_ = decide(client)
    first, again, other = client.report_rewards("c", [(id_, reward), (id_, reward), (id_, 9.0)])
    assert (first, again, other.code.name) == (True, False, "ALREADY_EXISTS")
    assert client.report_reward("c", id_, reward) is False
    with refused("ALREADY_EXISTS", "reward"):
        client.report_reward("c", id_, 9.0)
    assert (learned(client), client.get_campaign("c").rewards) == ((1, reward), 1)


def test_under_first_a_further_reward_is_ignored(client):
    create(client, aggregation="first")
    id_ = decide(client)
    assert [client.report_reward("c", id_, reward) for reward in (0.2, 1.0)] == [True, False]
    assert learned(client) == (1, 0.2)


def test_under_sum_a_click_and_a_purchase_sent_twice_count_once_each(client, server):
    create(client, aggregation="sum", reward_window=HOUR)
    id_ = decide(client)
    assert client.report_rewards("c", [(id_, 0.2), (id_, 0.2), (id_, 1.0)]) == [True, False, True]
    assert client.report_reward("c", id_, 1.0) is False
    assert learned(client) == (1, 1.2)
    server.wait(HOUR + 1)
    assert learned(client) == (1, 1.2)
    assert client.report_reward("c", id_, 0.2) is False
    with refused("OUT_OF_RANGE"):
        client.report_reward("c", id_, 5.0)


def test_under_sum_ids_tell_equal_rewards_from_retries(client, server):
    create(client, aggregation="sum", reward_window=HOUR, default_reward=-7)
    id_ = decide(client)
    orders = [Reward(id_, 3.0, reward_id=order) for order in ("a", "b", "a")]
    assert client.report_rewards("c", orders) == [True, True, False]
    server.wait(HOUR + 1)
    assert learned(client) == (1, 6)


def test_a_click_is_learned_at_once_and_the_defaults_once_clicks_would_have_come(client, server):
    create(client, default_reward=-1, reward_window=HOUR)
    clicked, _, _ = (decide(client) for _ in range(3))
    client.report_reward("c", clicked, 5.0)
    assert learned(client) == (1, 5)
    server.wait(2)
    assert learned(client) == (3, 3)
    assert client.get_campaign("c").rewards == 1
    assert metric(server, "default_rewards_total", campaign="c") == 2


def test_windows_close_without_a_refresh(client, server):
    create(client, default_reward=1, reward_window=1)
    client.select_actions("c", 450 * [("t", ONE)])
    server.wait(2)
    assert eventually(lambda: client.get_campaign("c").learned == 450)


@pytest.mark.parametrize(("default", "outcome"), [(None, (0, 0)), (2.0, (1, 2))])
def test_a_reward_after_the_window_has_its_own_status_and_counter(client, server, default, outcome):
    create(client, reward_window=60, default_reward=default)
    id_ = decide(client)
    server.wait(61)
    for _ in "before the window is closed", "and after":
        with refused("OUT_OF_RANGE", "window"):
            client.report_reward("c", id_, 2.0)
        assert learned(client) == outcome
    assert metric(server, "late_rewards_total", campaign="c") == 2
    assert metric(server, "expired_decisions_total", campaign="c") == (default is None)


def test_a_new_window_holds_for_later_decisions_only(client, server):
    create(client, reward_window=DAY)
    earlier = decide(client)
    client.update_campaign("c", reward_window=60)
    later = decide(client)
    server.wait(HOUR)
    counted, late = client.report_rewards("c", [(earlier, 1.0), (later, 1.0)])
    assert (counted, late.code.name) == (True, "OUT_OF_RANGE")


def test_a_cancelled_decision_teaches_nothing(client, server):
    create(client, default_reward=1, reward_window=60)
    id_ = client.select_action("c", "t", [[1.0], [2.0]], slots=2).id
    client.cancel_decision("c", id_)
    client.cancel_decision("c", id_)
    with refused("FAILED_PRECONDITION", "cancelled"):
        client.report_reward("c", id_, 1.0, slot=1)
    server.wait(61)
    assert learned(client) == (0, 0)
    assert [entry.state for entry in client.export_log("c")] == 2 * [EntryState.CANCELLED]
    assert metric(server, "cancelled_decisions_total", campaign="c") == 1


def test_a_decision_that_was_rewarded_or_has_closed_cannot_be_cancelled(client, server):
    create(client, default_reward=1, reward_window=60)
    rewarded, closed = decide(client), decide(client)
    client.report_reward("c", rewarded, 0.0)
    with refused("FAILED_PRECONDITION", "reward"):
        client.cancel_decision("c", rewarded)
    server.wait(61)
    with refused("OUT_OF_RANGE"):
        client.cancel_decision("c", closed)
    assert learned(client) == (2, 1)


@on_one_database
@pytest.mark.parametrize("default", [None, 0.0])
def test_an_action_that_pays_more_but_later_wins(client, server, default):
    client.create_campaign("c", seed=0, reward_window=1.5 * HOUR, default_reward=default)
    request, waiting = ("t", [Candidate("a"), Candidate("b")]), []
    for step in range(30):
        decisions = client.select_actions("c", 10 * [request])
        server.wait(1)
        client.report_rewards("c", [(d.id, 1.0) for d in decisions if d.action_id == "a"])
        waiting.append([(d.id, 2.0) for d in decisions if d.action_id == "b"])
        server.wait(HOUR / 6)
        if step >= 5:
            client.report_rewards("c", waiting[step - 5])
        client.refresh("c")
    assert sum(map(len, waiting[-10:])) >= 90
