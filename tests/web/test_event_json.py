"""Events and their settings, as plain JSON."""

import pytest

from tests.web.calls import http

WORTH = {"click": 1, "purchase": "value"}


def create(server, campaign, **settings):
    return http(server, "POST", "/v1/campaigns", {"campaign": campaign, "settings": settings})


def test_event_rewards_are_live_and_shared_visitors_fixed(server, campaign):
    made = create(server, campaign, event_rewards=WORTH, shared_visitors=True).json()
    assert made["settings"] == {"policy": "factor", "event_rewards": WORTH, "shared_visitors": True}
    path = f"/v1/campaigns/{campaign}"
    http(server, "PATCH", path, {"settings": {"event_rewards": {"play": 2.5}}})
    assert http(server, "GET", path).json()["settings"]["event_rewards"] == {"play": 2.5}
    refused = http(server, "PATCH", path, {"settings": {"shared_visitors": False}})
    assert "shared_visitors cannot change" in refused.json()["error"]["message"]


@pytest.mark.parametrize(
    ("worth", "words"),
    [
        ({"click": "1"}, "['click'] must be a number, or \"value\""),
        ({"click": True}, "['click'] must be a number"),
        ({"click": 1e60}, "['click'] must be finite"),
        ({"": 1}, "a kind is one line of 1 to 256 bytes"),
        (["click"], "must be an object"),
    ],
)
def test_a_worth_that_makes_no_sense_is_refused(server, campaign, worth, words):
    assert words in create(server, campaign, event_rewards=worth).json()["error"]["message"]


def test_an_event_takes_whole_numbers_as_ids_and_a_time_with_an_offset(server, campaign):
    create(server, campaign)
    sent = {"task": 3, "visitor": 2**64 - 1, "action_id": 101, "kind": "purchase", "value": 9.5}
    path = f"/v1/campaigns/{campaign}/events"
    answer = http(server, "POST", path, {"events": [sent | {"time": "2024-05-01T12:00:00+02:00"}]})
    assert answer.json() == {"results": [{"counted": True}]}
    [event] = http(server, "GET", path).json()["events"]
    assert [event[name] for name in sent] == ["3", str(2**64 - 1), "101", "purchase", 9.5]
    assert event["time"] == "2024-05-01T10:00:00Z"
