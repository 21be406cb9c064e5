from collections import Counter

import numpy as np
import pytest

from benchmarks import platforms
from cobandit_client import CATALOGUE, Candidate, Request, Reward
from tests.server.calls import DIMENSION, POLICIES, TASKS, on_one_database, play, refused


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("size", [500, 700], ids=["scored in full", "shortlisted"])
def test_the_top_ten_are_the_ten_best_scores_in_order(client, policy, size):
    client.create_campaign("c", dimension=DIMENSION, seed=0, **POLICIES[policy])
    play(client, "c", range(6))
    features = np.random.default_rng(0).standard_normal((size, DIMENSION))
    client.put_actions("c", [Candidate(f"{n:03}", row) for n, row in enumerate(features)])
    everyone = client.select_action("c", TASKS[0], CATALOGUE, explain=True).candidates
    best = sorted(everyone, key=lambda c: -c.expected_reward - c.width)
    for skipped in 0, 3:
        exclude = [choice.action_id for choice in best[:skipped]]
        decision = client.select_action("c", TASKS[0], CATALOGUE, slots=10, exclude=exclude)
        wanted = best[skipped : skipped + 10]
        assert [(s.index, s.action_id) for s in decision.slots] == [
            (choice.index, f"{choice.index:03}") for choice in wanted
        ]
        assert [s.width for s in decision.slots] == pytest.approx([c.width for c in wanted])
        assert decision.action_id == decision.slots[0].action_id


def test_a_random_list_has_no_repeats_and_true_probabilities(client):
    client.create_campaign("c", dimension=4, seed=0)
    decisions = client.select_actions("c", 400 * [Request("t", np.eye(4), slots=3)])
    assert all(len({slot.index for slot in d.slots}) == 3 for d in decisions)
    assert {slot.probability for d in decisions for slot in d.slots} == {0.25}
    counts = Counter((n, slot.index) for d in decisions for n, slot in enumerate(d.slots))
    assert len(counts) == 12 and all(70 < count < 130 for count in counts.values())


def test_each_slot_takes_its_own_reward_or_the_default(client, server):
    client.create_campaign("c", dimension=3, default_reward=0, reward_window=60)
    decision = client.select_action("c", "t", np.eye(3), slots=5)
    rewards = [Reward(decision.id, 1.0, slot=2), Reward(decision.id, 2.0, slot=0)]
    assert client.report_rewards("c", 2 * rewards) == [True, True, False, False]
    with refused("INVALID_ARGUMENT", "slot 3"):
        client.report_reward("c", decision.id, 1.0, slot=3)
    server.wait(61)
    client.refresh("c")
    log = [(e.slot, e.reward, np.argmax(e.action.features)) for e in client.export_log("c")]
    assert log == [(n, reward, decision.slots[n].index) for n, reward in enumerate([2, 0, 1])]
    found = client.get_campaign("c")
    assert (found.decisions, found.rewards, found.learned) == (1, 2, 3)


def test_exposures_are_shown_up_to_the_lowest_slot_that_was_rewarded(client):
    client.create_campaign("c", dimension=5, policy="independent")
    decision = client.select_action("c", "t", np.eye(5), slots=5)
    client.report_rewards("c", [Reward(decision.id, 1.0, slot=slot) for slot in (0, 3)])
    assert len(client.get_campaign("c").slot_exposures) == 4


def regrets(client, seen):
    """With and without the correction. Ratings, as one run of clicks would show only its luck."""
    return [
        platforms.ranked(client, seen, handled=each, rounds=15, clicks=False).regret
        for each in (True, False)
    ]


@on_one_database
def test_position_bias_is_measured_from_clicks(client):
    found = platforms.ranked(client, platforms.STEEP, handled=True, rounds=25)
    assert found.exposures == pytest.approx(platforms.STEEP, abs=0.15)


@on_one_database
def test_with_position_bias_the_correction_helps(client):
    handled, ignored = regrets(client, platforms.STEEP)
    assert handled < ignored / 2


@on_one_database
def test_without_position_bias_the_correction_does_no_harm(client):
    handled, ignored = regrets(client, platforms.FLAT)
    assert handled < 1.25 * ignored
