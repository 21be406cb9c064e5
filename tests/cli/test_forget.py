from functools import partial

import pytest

from cobandit_client import Candidate, Event, Request


@pytest.fixture
def forget(operate, client, campaign):
    """On a log of 20 lists of two, for 20 users, of whom 18 had sun."""
    client.create_campaign(campaign)
    offer, weather = [Candidate("a"), Candidate("b")], ["rain"] * 2 + ["sun"] * 18
    requests = [
        Request("shop", offer, slots=2, visitor=f"u{n}", context={"user": f"u={n}", "weather": own})
        for n, own in enumerate(weather)
    ]
    client.select_actions(campaign, requests)
    return partial(operate, "campaign", "forget", campaign)


def entries(client, campaign):
    return len(list(client.export_log(campaign)))


def test_over_a_tenth_of_the_log_needs_a_yes(forget, client, campaign):
    assert "36 of the log's 40 entries (90%): add --yes" in forget("--context", "weather=sun").error
    assert entries(client, campaign) == 40
    tenth = forget("--context", "weather=rain")
    assert (tenth.status, tenth.err) == (0, "Erasing 4 of the log's 40 entries.\n")
    assert forget("--context", "weather=sun", "--yes", "--json").json["erased"] == 36


def test_a_long_log_is_counted_whole(client, campaign):
    client.create_campaign(campaign)
    offer = list(map(Candidate, range(7)))
    requests = [Request("shop", offer, slots=7, context={"n": f"v{n % 3}"}) for n in range(600)]
    client.select_actions(campaign, requests)
    assert client.count_matches(campaign, {"n": "v1"}) == (1400, 4200)


def test_what_matches_nothing_fails(forget, client, campaign):
    assert "no entry in the log matches" in forget("--context", "user=nobody").error
    assert "without `context.`" in forget("--context", "context.user=u=1").error
    assert "no event matches" in forget("--import", "unknown").error
    assert "no event matches" in forget("--task", "shpo", "--visitor", "u1").error
    assert entries(client, campaign) == 40


def test_it_takes_one_target(forget):
    assert "give one of" in forget().error
    assert "give one of" in forget("--visitor", "u1", "--import", "x").error
    assert "go together" in forget("--visitor", "u1").error
    assert "go together" in forget("--task", "shop", "--context", "user=u=1").error
    assert "NAME=VALUE" in forget("--context", "user").error


def test_only_erasing_a_visitor_takes_their_events(forget, operate, client, campaign):
    client.record_events(campaign, [Event("shop", f"u{n}", "a", "view") for n in (1, 2)])
    assert "Events have no context" in forget("--context", "user=u=1").out
    assert "Erased 3 of the events and" in forget("--task", "shop", "--visitor", "u2").out
    decision = next(client.list_decisions(campaign))
    assert forget("--decision", decision.id, "--json").json["erased"] == 2
    assert operate("campaign", "show", campaign, "--json").json["events"] == 1
    assert entries(client, campaign) == 34


def test_the_settings_of_events_are_shown_as_they_are_typed(operate, client, campaign):
    flags = ["--event-rewards", "add to cart=0.5, purchase=value,view=1", "--shared-visitors"]
    shown = " ".join(operate("campaign", "create", campaign, *flags).out.split())
    assert "--event-rewards 'add to cart=0.5,purchase=value,view=1' --shared-visitors" in shown
    rewards = client.get_campaign(campaign).settings["event_rewards"]
    assert rewards == {"add to cart": 0.5, "purchase": "value", "view": 1}
    assert "KIND=NUMBER" in operate("campaign", "update", campaign, "--event-rewards", "view").err
    reset = operate("campaign", "update", campaign, "--reset", "event-rewards", "--json")
    assert "event_rewards" not in reset.json["settings"]
