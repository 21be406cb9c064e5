"""Why this one, and which features matter."""

import numpy as np
import pytest

from cobandit.v1 import reports_pb2
from cobandit_client import CATALOGUE, Candidate, LogEntry, Request
from tests.server.calls import DIMENSION, POLICIES, on_one_database, play, scores, stub, teach

CLOTHES = [
    Candidate(f"p{n}", {"kind": ["warm", "cool"][n % 2], "colour": f"c{n % 3}", "size": n % 5})
    for n in range(24)
]


def teach_weather(client, campaign):
    """Snow calls for warm clothes, and the shop `north` has a taste for one colour."""
    rng = np.random.default_rng(0)

    def pay(request, decision):
        own = request.candidates[decision.index].features
        suits = (request.context["weather"] == "snow") == (own["kind"] == "warm")
        liked = request.task == "north" and own["colour"] == "c1"
        return float(rng.random() < 0.05 + 0.55 * suits + 0.3 * liked)

    for _ in range(6):
        requests = [
            Request(
                ["north", "south"][n % 2],
                [CLOTHES[k] for k in rng.permutation(len(CLOTHES))[:8]],
                context={"weather": str(rng.choice(["snow", "sun"])), "day": f"d{n % 7}"},
            )
            for n in range(250)
        ]
        teach(client, campaign, requests, pay)


@on_one_database
@pytest.mark.parametrize("policy", ["factor", "adaptive"])
@pytest.mark.slow
def test_the_reasons_and_the_likes_are_those_of_the_world(client, campaign, policy):
    client.create_campaign(campaign, policy=policy, holdout=0.5, seed=0)
    teach_weather(client, campaign)
    client.update_campaign(campaign, holdout=None, exploration=0)
    offer = [CLOTHES[n] for n in (0, 3, 9, 15)]
    live = client.select_action(campaign, "south", offer, context={"weather": "snow"}, explain=True)

    past = client.get_decision(campaign, live.id)

    assert (past.chosen_by, past.context, past.offered) == ("best", {"weather": "snow"}, 4)
    assert [(c.action_id, c.features) for c in past.candidates] == [
        (c.action_id, c.features) for c in offer
    ]
    expected = [each.expected_reward for each in live.candidates]
    assert [each.expected_reward for each in past.candidates] == expected
    assert [each.expected_now for each in past.candidates] == pytest.approx(expected)
    assert past.reasons[0].name == "context.weather=snow × kind=warm"
    assert sum(reason.effect for reason in past.reasons) == pytest.approx(
        expected[0] - np.mean(expected[1:])
    )
    names = [each.name for each in client.get_feature_effects(campaign).importance]
    assert set(names[:2]) == {"context.weather", "kind"}
    assert client.get_feature_effects(campaign, "north").likes[0].name == "colour=c1"


@on_one_database
@pytest.mark.parametrize("policy", ["factor", *POLICIES])
def test_reasons_add_up_for_vectors(client, campaign, policy):
    client.create_campaign(
        campaign, dimension=DIMENSION, **POLICIES.get(policy, {"policy": policy})
    )
    last = play(client, campaign, range(12))[-1]

    past = client.get_decision(campaign, last.id)

    now = scores(client, campaign, past.task, [each.features for each in past.candidates])[:, 0]
    advantage = now[last.index] - np.delete(now, last.index).mean()
    assert sum(reason.effect for reason in past.reasons) == pytest.approx(advantage)
    assert "x[" in past.reasons[0].name


@on_one_database
def test_a_decision_says_who_made_it(client, campaign):
    client.create_campaign(campaign, holdout=0.3, exploration=5, seed=0)
    rng, requests = np.random.default_rng(0), [Request("t", CLOTHES[:4], explain=True)] * 40
    decisions = [
        d for _ in range(2) for d in teach(client, campaign, requests, lambda *_: rng.random())
    ]

    def maker(decision):
        if decision.holdout or decision.phase == "warmup":
            return "holdout" if decision.holdout else "warmup"
        best = max(each.expected_reward for each in decision.candidates)
        return "best" if decision.expected_reward == best else "exploration"

    found = {each.id: each.chosen_by for each in client.list_decisions(campaign)}
    assert found == {decision.id: maker(decision) for decision in decisions}
    assert set(found.values()) == {"holdout", "warmup", "best", "exploration"}


def test_lists_imports_and_large_catalogues_are_shown_as_far_as_they_were_logged(client, campaign):
    client.create_campaign(campaign)
    client.put_actions(campaign, [Candidate(f"p{n}") for n in range(300)])
    client.import_log(campaign, [LogEntry("t", f"r{n}", CLOTHES[n % 3], n % 2) for n in range(20)])
    live = client.select_action(campaign, "t", CATALOGUE, slots=2, exclude=["p7"])
    client.report_reward(campaign, live.id, 1.0, slot=1)

    past, imported = (client.get_decision(campaign, id_) for id_ in (live.id, "t/r1"))

    assert [(slot.reward, slot.state) for slot in past.slots] == [(None, "open"), (1.0, "learned")]
    assert past.offered == 299 and 100 <= len(past.candidates) <= 103 and past.reasons
    assert (imported.chosen_by, imported.offered, imported.reasons) == ("import", 0, ())
    assert imported.candidates[0].features == CLOTHES[1].features


def test_decisions_are_listed_from_the_latest_in_pages(client, campaign, server):
    client.create_campaign(campaign)
    made = []
    for n in range(4):
        server.wait(1)
        requests = [Request(task, CLOTHES[:3], slots=2, request_id=f"r{9 - n}") for task in "ab"]
        made = [decision.id for decision in client.select_actions(campaign, requests)][::-1] + made
    for task in "", "a":
        request, found = (
            reports_pb2.ListDecisionsRequest(campaign=campaign, task=task, page_size=3),
            [],
        )
        with stub(server) as calls:
            while request.page_token or not found:
                page = calls.ListDecisions(request)
                found += [decision.id for decision in page.decisions]
                request.page_token = page.next_page_token
        assert found == [id_ for id_ in made if id_.startswith(task)]


@on_one_database
def test_a_tasks_likes_name_nothing_that_only_another_was_offered(client, campaign):
    client.create_campaign(campaign)
    secret = [Candidate("secret", {"brand": "secret"}), Candidate("plain", {"brand": "other"})]
    requests = [Request("rival", secret, context={"secret": "x"}), Request("own", CLOTHES[:4])] * 50
    teach(client, campaign, requests, lambda _, decision: float(decision.index == 0))
    own = client.get_feature_effects(campaign, "own")
    assert own.likes and "secret" not in str(own)
    assert "secret" in str(client.get_feature_effects(campaign))
