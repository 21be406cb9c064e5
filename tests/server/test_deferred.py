"""Decisions that count only once they are activated."""

import pytest

from cobandit_client import Candidate
from tests.server.calls import refused

OFFER = [Candidate("a"), Candidate("b")]


@pytest.mark.parametrize("rebuilt", [False, True])
@pytest.mark.parametrize("default", [None, 0.0])
def test_only_those_that_were_activated_teach(client, campaign, server, default, rebuilt):
    client.create_campaign(campaign, reward_window=60, default_reward=default)
    names = "1-before", "2-after", "3-unrewarded", "4-never", "5-cancelled"
    ids = [
        client.select_action(campaign, "t", OFFER, request_id=n, deferred=True).id for n in names
    ]
    for id_ in ids[1], ids[3], ids[4]:
        assert client.report_reward(campaign, id_, 1.0)
    assert client.get_campaign(campaign).learned == 0 and not list(
        client.list_action_results(campaign)
    )
    if rebuilt:
        client.rebuild_campaign(campaign, exploration=2)
    for id_ in ids[:3] * 2:
        client.activate_decision(campaign, id_)
    client.report_reward(campaign, ids[0], 1.0)
    client.cancel_decision(campaign, ids[4])
    server.wait(61)
    client.refresh(campaign)
    if rebuilt:
        client.rebuild_campaign(campaign, exploration=3)

    third = ("expired", None) if default is None else ("learned", 0)
    found = [(entry.state, entry.reward) for entry in client.export_log(campaign)]
    assert found == [
        ("learned", 1),
        ("learned", 1),
        third,
        ("cancelled", None),
        ("cancelled", None),
    ]
    assert sum(result.shown for result in client.list_action_results(campaign)) == 3
    with refused("OUT_OF_RANGE", "window has closed"):
        client.activate_decision(campaign, ids[3])


def test_a_retry_of_an_activation_succeeds_after_a_cancellation(client):
    client.create_campaign("c")
    decision = client.select_action("c", "t", [Candidate("a")], deferred=True)
    for call in client.activate_decision, client.cancel_decision, client.activate_decision:
        call("c", decision.id)
    assert [entry.state for entry in client.export_log("c")] == ["cancelled"]
