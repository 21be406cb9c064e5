"""A campaign says when its events can shape no list."""

import pytest

from cobandit_client import CATALOGUE, Candidate, Event, Request


def findings(client, *, task="shop", action="sku-{}", visitor="u{}", context=lambda n: None):
    client.create_campaign("c")
    client.put_actions("c", [Candidate(f"sku-{n}") for n in range(5)])
    events = [Event(task, f"u{n % 40}", action.format(n % 5), "purchase") for n in range(120)]
    client.record_events("c", events)
    requests = [
        Request("shop", CATALOGUE, visitor=visitor.format(n), context=context(n))
        for n in range(120)
    ]
    client.select_actions("c", requests)
    return client.get_campaign("c").findings


@pytest.mark.parametrize(
    ("slip", "code", "words"),
    [
        ({"action": "SKU{}"}, "unknown_actions", "100% of the last 120 events"),
        ({"visitor": ""}, "no_visitors", "None of the last 120 requests"),
        ({"task": "default"}, "unknown_visitors", "an event has task 'default'"),
    ],
)
def test_each_slip_is_named_alone(client, slip, code, words):
    [finding] = findings(client, **slip)
    assert finding.code == code and words in finding.problem


def test_sound_events_new_texts_and_codes_of_either_kind_are_no_slip(client):
    def context(n):
        return {"query": f"red shoes size {n}", "postcode": (int, str)[n % 2](10115)}

    assert findings(client, context=context) == ()
