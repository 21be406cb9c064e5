import numpy as np
import pytest

from cobandit_client import Candidate, Request
from tests.server.calls import on_one_database, teach

RATES = {"tea": 0.8, "water": 0.1}


@on_one_database
@pytest.mark.parametrize("policy", ["factor", "adaptive"])
def test_it_serves_the_callers_order_and_learns_all_the_same(client, campaign, policy):
    client.create_campaign(campaign, policy=policy, shadow=True, holdout=0.5, seed=0)
    rng, drinks = np.random.default_rng(0), list(map(Candidate, RATES))
    for _ in range(3):
        requests = [Request("t", drinks if n % 4 == 0 else drinks[::-1]) for n in range(200)]
        made = teach(
            client, campaign, requests, lambda _, d: float(rng.random() < RATES[d.action_id])
        )
        assert {(d.index, d.probability, d.shadow, d.holdout) for d in made} == {
            (0, 1, True, False)
        }

    past, report = client.get_decision(campaign, made[1].id), client.get_statistics(campaign).shadow

    assert past.chosen_by == "shadow"
    assert [(c.action_id, c.probability, c.proposed) for c in past.candidates] == [
        ("water", 1, False),
        ("tea", 0, True),
    ]
    assert (report.decisions, report.outcomes) == (400, 400)
    assert report.rated_best == 100
    assert report.agreed == pytest.approx(100, abs=10)
    assert report.expected_reward == pytest.approx(report.mean_reward, abs=0.08)
    assert 0.3 < report.explained < 0.6
    assert client.get_campaign(campaign).lift.policy_outcomes == 0

    client.update_campaign(campaign, shadow=False, holdout=None)
    decision = client.select_action(campaign, "t", drinks[::-1])
    assert (decision.action_id, decision.shadow) == ("tea", False)


def test_a_list_keeps_its_order_less_what_is_excluded(client, campaign):
    client.create_campaign(campaign, shadow=True)
    offer, options = list(map(Candidate, "abcd")), {"slots": 2, "exclude": ["a"], "request_id": "r"}
    decision = client.select_action(campaign, "t", offer, **options)
    assert [(slot.action_id, slot.probability) for slot in decision.slots] == [("b", 1), ("c", 1)]
    assert client.select_action(campaign, "t", offer, **options).shadow
