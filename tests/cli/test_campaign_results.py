"""The commands that say what is winning, and why."""

import pytest

from cobandit_client import Candidate, Request, Reward
from tests.server.calls import teach

DRINKS = [
    Candidate(f"{kind}\u202e{n}", {"kind": kind}) for kind in ("tea", "coffee") for n in range(3)
]


@pytest.fixture
def decisions(client, campaign):
    client.create_campaign(campaign, holdout=0.5, seed=0)
    requests = [Request(task, DRINKS) for task in ("tea", "coffee")] * 100

    def pay(request, decision):
        return float(decision.action_id.startswith(request.task))

    return [d for _ in range(2) for d in teach(client, campaign, requests, pay)]


def test_actions_stats_and_likes(operate, campaign, decisions):
    listed = operate(
        "campaign", "actions", campaign, "--task", "tea", "--sort", "reward", "--json"
    ).json
    assert [each["mean_reward"] for each in listed] == [1, 1, 1, 0, 0, 0]
    assert sum(each["shown"] for each in listed) == 200
    assert all(
        each["lower"] <= each["mean_reward"] <= each["upper"] > each["lower"] for each in listed
    )
    table = operate("campaign", "actions", campaign, "--limit", 2).out
    assert "There are more" in table and "\u202e" not in table
    stats = operate("campaign", "stats", campaign).out
    assert all(heading in stats for heading in ("Lift so far", "Importance", "Expected chance"))
    assert operate("task", "show", campaign, "tea", "--json").json["likes"][0]["name"] == "kind=tea"
    assert "kind=coffee" in operate("task", "show", campaign, "coffee").out.split("Dislikes")[0]


def test_a_decision_with_its_reasons(operate, campaign, decisions):
    decision = next(
        d for d in reversed(decisions) if d.holdout and d.id.startswith(d.action_id[:3])
    )
    found = operate("decision", "show", campaign, decision.id, "--json").json
    assert sum(each["probability"] for each in found["candidates"]) == pytest.approx(1)
    assert (found["reward"], found["state"], found["reasons_from"]) == (1, "learned", "now")
    assert found["reasons"][0]["name"].startswith(f"task={found['task']} × kind=")
    printed = operate("decision", "show", campaign, decision.id).out
    assert "the holdout" in printed and "the current model" in printed
    assert len(operate("decision", "list", campaign, "--limit", 3).out.splitlines()) == 4


def test_a_list_has_the_reward_of_any_slot_and_reasons_for_each(
    operate, client, campaign, decisions
):
    made = client.select_action(campaign, "tea", DRINKS, slots=2)
    client.report_rewards(campaign, [Reward(made.id, slot, slot=slot) for slot in (0, 1)])
    row = operate("decision", "list", campaign, "--limit", 1).out.splitlines()[1]
    assert f"{made.slots[1].action_id[-1]} (slot 1) and 1 more" in row
    assert row.split()[-2:] == ["1", "learned"]
    assert operate("decision", "show", campaign, made.id).out.count("Reason for ") == 2


def test_shadow_mode_claims_no_lift(operate, client, campaign, decisions):
    assert operate("campaign", "update", campaign, "--shadow", "--json").json["settings"]["shadow"]
    teach(client, campaign, [Request("coffee", DRINKS)] * 20, lambda *_: 0.0)
    printed = operate("campaign", "show", campaign).out
    assert "as you did in 0.0% of 20 decisions" in printed and "This shows no lift" in printed
    assert "--no-shadow" in operate("campaign", "update", campaign, "--no-shadow").out
