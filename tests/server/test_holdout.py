import math
from collections import Counter

import numpy as np
import pytest

from cobandit_client import Candidate, Request
from tests.server.calls import metric, teach
from tests.waiting import eventually

# Before any reward, `independent` scores a candidate by its length.
OFFER = [Candidate(id_, [x]) for id_, x in zip("abcde", [1.0, 2.0, 4.0, 4.0, 9.0], strict=True)]


def create(client, **settings):
    client.create_campaign("c", dimension=1, policy="independent", seed=0, **settings)


@pytest.mark.parametrize(
    ("choice", "first", "second"),
    [
        ("random", [0.1, 0.1, 0.4, 0.4], [0.1, 0.1, 0.4, 0.4]),
        ("first", [0.4, 0.0, 0.3, 0.3], [0.0, 0.4, 0.3, 0.3]),
    ],
)
def test_probabilities_are_those_of_what_is_served(client, choice, first, second):
    create(client, holdout=0.4, holdout_choice=choice)
    request = Request("t", OFFER, exclude=["e"], slots=2, explain=True)
    decisions = client.select_actions("c", 600 * [request])
    assert np.mean([decision.holdout for decision in decisions]) == pytest.approx(0.4, abs=0.06)
    for decision in decisions[:20]:
        assert [each.probability for each in decision.candidates] == pytest.approx(first)
    for slot, wanted in enumerate([first, second]):
        served = [decision.slots[slot] for decision in decisions]
        assert [s.probability for s in served] == pytest.approx([wanted[s.index] for s in served])
        counts = Counter(s.index for s in served)
        assert [counts[n] / 600 for n in range(4)] == pytest.approx(wanted, abs=0.06)
    logged = {(f"t/{e.request_id}", e.slot): e for e in client.export_log("c")}
    for decision in decisions:
        entry = logged[decision.id, 0]
        assert (entry.probability, entry.holdout) == (decision.probability, decision.holdout)


@pytest.mark.parametrize("choice", ["random", "first"])
def test_a_batch_of_mixed_requests_is_served_and_logged_as_single_calls_are(client, choice):
    kinds = {}, {"slots": 3}, {}, {"exclude": ["e"]}
    requests = [
        Request(f"t{n % 3}", OFFER[n % 2 :], request_id=f"r{n:02}", **kinds[n % 4])
        for n in range(40)
    ]
    runs = []
    for size in 1, 40:
        create(client, holdout=0.4, holdout_choice=choice)
        for start in range(0, 40, size):
            client.select_actions("c", requests[start : start + size])
        runs.append(
            sorted(
                (
                    e.request_id,
                    e.slot,
                    e.task,
                    e.action.action_id,
                    e.holdout,
                    round(e.probability, 12),
                )
                for e in client.export_log("c")
            )
        )
        client.delete_campaign("c")
    assert len(runs[0]) == 60
    assert runs[0] == runs[1]


def test_the_first_candidate_is_the_first_that_is_not_excluded(client):
    create(client, holdout=0.5, holdout_choice="first")
    decisions = client.select_actions("c", 30 * [Request("t", OFFER, exclude=["a"])])
    assert {(d.holdout, d.action_id) for d in decisions} == {(True, "b"), (False, "e")}


def test_a_real_lift_shows_in_the_campaign_and_the_metrics(client, server):
    create(client, holdout=0.3, holdout_choice="first")
    rng, paid = np.random.default_rng(0), {True: [], False: []}

    def pay(_, decision):
        paid[decision.holdout].append(OFFER[decision.index].features[0] + rng.normal())
        return paid[decision.holdout][-1]

    teach(client, "c", 10 * [("t", OFFER)], pay)
    early = client.get_campaign("c").lift
    assert (early.lower, early.upper) == (-math.inf, math.inf)
    teach(client, "c", 400 * [("t", OFFER)], pay)
    lift = client.get_campaign("c").lift
    assert (lift.policy_outcomes, lift.holdout_outcomes) == (len(paid[False]), len(paid[True]))
    means = np.mean(paid[False]), np.mean(paid[True])
    assert (lift.policy_mean, lift.holdout_mean) == pytest.approx(means)
    assert 0 < lift.lower < 8 < lift.upper
    eventually(lambda: metric(server, "lift_lower", campaign="c") == lift.lower)
    assert metric(server, "lift", campaign="c") == pytest.approx(means[0] - means[1])


def test_defaults_count_in_the_lift_and_cancelled_decisions_do_not(client, server):
    create(client, holdout=0.5, default_reward=2, reward_window=60)
    decisions = client.select_actions("c", 20 * [("t", OFFER)])
    client.cancel_decision("c", decisions[0].id)
    server.wait(61)
    client.refresh("c")
    lift = client.get_campaign("c").lift
    assert lift.policy_outcomes + lift.holdout_outcomes == 19
    assert (lift.policy_mean, lift.holdout_mean) == (2, 2)


def test_a_new_share_begins_a_period_and_the_old_one_keeps_its_late_rewards(client, server):
    create(client, holdout=0.5)
    teach(client, "c", 10 * [("t", OFFER)], lambda *_: 1.0)
    server.wait(1)
    earlier = client.select_action("c", "t", OFFER)
    server.wait(1)
    kept = client.update_campaign("c", exploration=2).lift
    assert kept.policy_outcomes + kept.holdout_outcomes == 10
    client.update_campaign("c", holdout=0.1)
    client.report_reward("c", earlier.id, 1.0)
    teach(client, "c", 3 * [("t", OFFER)], lambda *_: 1.0)
    lift = client.get_campaign("c").lift
    assert lift.policy_outcomes + lift.holdout_outcomes == 3
    server.wait(1)
    ended = client.update_campaign("c", holdout=None)
    new, old = ended.lifts
    assert ended.lift is None
    assert (old.holdout, old.policy_outcomes + old.holdout_outcomes) == (0.5, 11)
    assert (new.holdout, new.start_time) == (0.1, old.end_time)
    assert new.end_time.timestamp() == pytest.approx(server.now)
