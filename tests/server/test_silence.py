"""Decisions without a reward, and rewards that come late."""

import heapq
import signal

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cobandit_client import Candidate, Client, Reward
from tests.server.calls import on_one_database, refused, scores
from tests.waiting import eventually

OFFER = [Candidate("a"), Candidate("b")]
EVERY_POLICY = pytest.mark.parametrize("policy", ["factor", "adaptive", "independent"])


def show(client, count, offer=OFFER):
    return client.select_actions("c", [("t", offer)] * count)


def pay(client, rewards):
    assert all(counted is True for counted in client.report_rewards("c", rewards))


def later(server, seconds):
    server.wait(seconds)
    server.client.refresh("c")
    return server.client.get_campaign("c")


def results(client):
    found = client.list_action_results("c")
    return {each.action_id: (each.outcomes, each.mean_reward) for each in found}


def test_silence_is_a_miss_when_only_purchases_are_reported(client, server):
    client.create_campaign("c", holdout=0.5)
    shown = show(client, 40, OFFER[:1])
    pay(client, [(d.id, 10.0 + n) for n, d in enumerate(shown[:8])])
    campaign = client.get_campaign("c")
    assert (campaign.learned, campaign.lift.policy_outcomes) == (8, 0)

    campaign = later(server, 5)
    assert (campaign.counts_misses, campaign.learned) == (True, 40)
    assert campaign.lift.policy_outcomes + campaign.lift.holdout_outcomes == 40
    assert results(client) == {"a": (40, pytest.approx(108 / 40))}


@on_one_database
@pytest.mark.parametrize(
    ("rewards", "settings"),
    [
        ([1, 1, 1, 1, 1, 1, 1, 0], {}),  # it reports its misses
        ([1, 1, 1, 1, 1, 1, 1, -1], {}),  # thumbs
        ([1, 2, 3, 4, 5] * 6, {}),  # most decisions are rated
        ([1, 2, 3, 4, 5], {"ignore_silence": True}),
    ],
)
def test_silence_otherwise_teaches_nothing(client, server, rewards, settings):
    client.create_campaign("c", **settings)
    pay(client, [(d.id, reward) for d, reward in zip(show(client, 40), rewards, strict=False)])
    campaign = later(server, 60)
    assert (campaign.counts_misses, campaign.learned) == (False, len(rewards))


@on_one_database
def test_equal_rewards_make_misses_of_less_silence(client, server):
    client.create_campaign("c")
    pay(client, [(d.id, 1) for d in show(client, 40)[:30]])
    assert later(server, 5).learned == 40


@on_one_database
def test_an_outage_of_the_callers_rewards_is_not_taken_for_misses(client, server):
    client.create_campaign("c")
    pay(client, [(d.id, 1 + n % 5) for n, d in enumerate(show(client, 40))])
    later(server, 5)
    show(client, 300)
    later(server, 5)
    pay(client, [(d.id, 1 + n % 5) for n, d in enumerate(show(client, 40))])
    assert later(server, 5).learned == 80


@on_one_database
def test_a_caller_that_stops_reporting_misses_has_them_counted(client, server):
    client.create_campaign("c")
    pay(client, [(d.id, n % 2) for n, d in enumerate(show(client, 4))])
    later(server, 5)
    pay(client, [(d.id, 1) for d in show(client, 600)[::4]])
    assert later(server, 5).learned == 604


@on_one_database
def test_a_task_that_reports_its_misses_does_not_hide_those_of_another(client, server):
    client.create_campaign("c")
    shown = client.select_actions("c", [("thorough", OFFER), ("terse", OFFER)] * 100)
    rewards = [(d.id, n % 2) for n, d in enumerate(shown[::2])]
    pay(client, rewards + [(d.id, 1) for d in shown[1::8]])
    assert later(server, 5).learned == 200


@pytest.mark.parametrize("cause", ["a reported miss", "the setting"])
def test_misses_that_were_wrongly_inferred_are_taken_back(client, server, cause):
    client.create_campaign("c")
    shown = show(client, 40, OFFER[:1])
    pay(client, [(d.id, 1) for d in shown[:7]])
    assert later(server, 5).learned == 40

    if cause == "the setting":
        client.update_campaign("c", ignore_silence=True)
    pay(client, [(shown[7].id, 1 if cause == "the setting" else -1)])
    campaign = later(server, 5)
    assert (campaign.counts_misses, campaign.learned) == (False, 8)
    assert results(client)["a"][0] == 8
    assert client.report_reward("c", shown[8].id, 1)


def test_windows_that_closed_before_the_traffic_told_become_misses_too(client, server):
    client.create_campaign("c", reward_window=10)
    for _ in range(5):
        pay(client, [(show(client, 30)[0].id, 1)])
        campaign = later(server, 20)
    assert campaign.learned == 150


@EVERY_POLICY
@on_one_database
def test_a_late_reward_corrects_its_miss(client, server, policy):
    client.create_campaign("c", policy=policy, default_reward=0)
    of_a, of_b = show(client, 200, OFFER[:1]), show(client, 200, OFFER[1:])
    pay(client, [(d.id, 1) for d in of_a[::5]])
    assert later(server, 5).learned == 400
    assert_allclose(scores(client, "c", "t", OFFER)[:, 0], [0.2, 0], atol=0.04)

    pay(client, [(d.id, 1) for d in of_b[::2]])
    assert client.get_campaign("c").learned == client.get_task("c", "t").learned == 400
    assert results(client) == {"a": (200, 0.2), "b": (200, 0.5)}
    client.refresh("c")
    assert_allclose(scores(client, "c", "t", OFFER)[:, 0], [0.2, 0.5], atol=0.04)


@on_one_database
def test_a_miss_can_still_be_cancelled(client, server):
    client.create_campaign("c", default_reward=0)
    clicked, unseen = show(client, 2, OFFER[:1])
    pay(client, [(clicked.id, 1)])
    assert later(server, 5).learned == 2
    client.cancel_decision("c", unseen.id)
    assert (client.get_campaign("c").learned, results(client)) == (1, {"a": (1, 1)})
    with refused("FAILED_PRECONDITION", "cancelled"):
        client.report_reward("c", unseen.id, 1)


@on_one_database
def test_an_action_whose_rewards_are_slow_is_given_longer(client, server):
    client.create_campaign("c", default_reward=0)
    quick, slow = show(client, 100, OFFER[:1]), show(client, 20, OFFER[1:])
    pay(client, [(d.id, 1) for d in quick])
    server.wait(1000)
    pay(client, [(d.id, 1) for d in slow])
    show(client, 1, OFFER[:1]), show(client, 1, OFFER[1:])
    assert [later(server, seconds).learned for seconds in (5, 800, 300)] == [121, 121, 122]


@on_one_database
def test_a_nightly_upload_of_rewards_does_not_sway_the_model(client, server):
    client.create_campaign("c", default_reward=0)
    shown = [show(client, 1000, [each]) for each in OFFER * 2]
    pay(client, [(d.id, 1) for d in shown[0][::2]])
    assert later(server, 5).learned == 4000
    pay(client, [(d.id, 1) for d in shown[1][:600]])
    eventually(lambda: np.allclose(scores(client, "c", "t", OFFER)[:, 0], [0.25, 0.3], atol=0.02))


def live(server, rounds, rates, delays, amounts, seed):
    """A round a minute. Gives the campaign after each, and the true lift so far."""
    rng, coming, sides = np.random.default_rng(seed), [], ([], [])
    for _ in range(rounds):
        for d in show(server.client, 100):
            sides[d.holdout].append(rates[d.action_id] * amounts[d.action_id])
            if rng.random() < rates[d.action_id]:
                at = server.now + rng.exponential(delays[d.action_id])
                heapq.heappush(coming, (at, d.id, amounts[d.action_id]))
        server.wait(60)
        due = [heapq.heappop(coming)[1:] for _ in range(sum(c[0] <= server.now for c in coming))]
        if due:
            pay(server.client, due)
        yield later(server, 0), np.mean(sides[0]) - np.mean(sides[1] or [0])


@on_one_database
@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_long_delays_that_differ_bias_neither_the_choice_nor_the_lift(client, server, seed):
    client.create_campaign("c", holdout=0.3, seed=seed)
    rates, delays, amounts = {"a": 0.1, "b": 0.4}, {"a": 1, "b": 300}, {"a": 20, "b": 10}
    for campaign, truth in live(server, 110, rates, delays, amounts, seed):
        assert campaign.lift.lower <= truth + 0.3 and truth - 0.3 <= campaign.lift.upper
    assert campaign.lift.lower > 0 and not campaign.change_times
    assert_allclose(scores(client, "c", "t", OFFER)[:, 0], [2, 4], rtol=0.2)
    assert results(client)["b"][1] == pytest.approx(4, rel=0.07)


@EVERY_POLICY
@pytest.mark.slow
def test_a_restart_and_a_rebuild_agree_after_corrections(client, server, policy, database_kind):
    client.create_campaign("c", policy=policy, default_reward=0, aggregation="sum", seed=0)
    shown = show(client, 100, OFFER[:1]) + show(client, 100, OFFER[1:])
    pay(client, [(d.id, 1) for d in shown[::5]])
    later(server, 5)
    pay(client, [Reward(d.id, 1, reward_id="again") for d in shown[100::2]])
    client.cancel_decision("c", shown[1].id)
    client.refresh("c")
    before, totals = scores(client, "c", "t", OFFER), results(client)
    assert totals == {"a": (99, pytest.approx(20 / 99)), "b": (100, 0.7)}

    if database_kind == "sqlite":
        server.restart(signal.SIGKILL)
        assert_allclose(scores(server.client, "c", "t", OFFER), before, atol=1e-9)
    server.client.rebuild_campaign("c")
    assert results(server.client) == totals
    assert_allclose(scores(server.client, "c", "t", OFFER)[:, 0], before[:, 0], atol=0.05)
    pay(server.client, [(shown[2].id, 1)])
    assert server.client.get_campaign("c").learned == 199


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["factor", "adaptive"])
def test_two_replicas_count_each_miss_once_and_agree(postgres_url, start_server, policy):
    one, other = (Client(start_server(db=postgres_url).address, timeout=60) for _ in range(2))
    with one, other:
        one.create_campaign("c", policy=policy, holdout=0.5)
        shown = show(one, 200, OFFER[:1]) + show(other, 200, OFFER[1:])
        pay(other, [(d.id, 1) for d in shown[:200:5]])
        eventually(lambda: one.get_campaign("c").learned == 400)
        pay(one, [(d.id, 1) for d in shown[200::2]])

        def in_lift(client):
            lift = client.get_campaign("c").lift
            paid = lift.policy_mean * lift.policy_outcomes
            paid += lift.holdout_mean * lift.holdout_outcomes
            return lift.policy_outcomes + lift.holdout_outcomes, round(paid)

        eventually(lambda: in_lift(one) == in_lift(other) == (400, 140))
        assert results(one) == results(other) == {"a": (200, 0.2), "b": (200, 0.5)}
        one.refresh("c")
        eventually(lambda: np.allclose(*(scores(each, "c", "t", OFFER) for each in (one, other))))
