"""Events are stored once, and a visitor's history has them at once."""

from datetime import UTC, datetime

import pytest

from benchmarks.clocked import DAY, HOUR
from cobandit.v1 import events_pb2
from cobandit_client import Candidate, CobanditError, Event
from cobandit_server.campaigns import histories
from cobandit_server.campaigns.histories import Histories
from cobandit_server.settings import Settings
from cobandit_store import campaigns, events, tables
from tests import stored_log
from tests.server.calls import metric, on_one_database, refused, stored, stub


def at(seconds):
    return datetime.fromtimestamp(seconds, UTC)


def bought(visitor, action_id, time=None, task="north", **more):
    return Event(task, visitor, action_id, "purchase", time and at(time), **more)


def show(client, campaign, visitor, action_id, task="north", **options):
    return client.select_action(campaign, task, [Candidate(action_id)], visitor=visitor, **options)


def exported(client, campaign):
    return [(each.task, each.visitor, each.action_id) for each in client.export_events(campaign)]


class Replica:
    """Another process's cache of the histories."""

    def __init__(self, server, campaign):
        self.server, self.campaign = server, campaign
        with stored(server) as db:
            self.histories = Histories(Settings.from_json(campaigns.find(db, campaign).settings))

    def history(self, visitor, task="north"):
        with stored(self.server) as db:
            row = campaigns.find(db, self.campaign)
            return self.histories.of(db, row, [(task, visitor)], self.server.now)[0]

    def had(self, visitor, task="north"):
        return [event.action_id for event in self.history(visitor, task).events]


def test_an_event_comes_back_as_it_was_sent_and_starts_its_task(server, client, campaign):
    client.create_campaign(campaign)
    sent = Event(7, 2**62 + 1, "чай", "add to cart", at(1_300_000_000.25), 2.5, "e1")
    assert client.record_events(campaign, [sent]) == [True]
    server.restart()
    [event] = server.client.export_events(campaign)
    assert event == Event("7", str(2**62 + 1), "чай", "add to cart", sent.time, 2.5, "e1", number=1)
    described = server.client.get_campaign(campaign)
    assert (described.events, described.tasks) == (1, 1)


def test_an_event_counts_once_by_its_id_or_by_its_content_with_a_time(server, client, campaign):
    client.create_campaign(campaign)
    by_id, by_time = bought("u7", "a", event_id=1), bought("u7", "a", 1000)
    ahead = bought("u7", "a", server.now + DAY)
    assert client.record_events(campaign, [by_id, by_time, by_time, ahead]) == [1, 1, 0, 1]
    clamped = at(server.now)
    server.wait(5)
    assert client.record_events(campaign, [by_id, by_time, ahead]) == [False] * 3
    stored_events = list(client.export_events(campaign))
    assert [each.time for each in stored_events] == [clamped, at(1000), clamped]
    assert client.record_events(campaign, stored_events) == [False] * 3

    others = [bought("u7", "a", event_id=1, task="south"), bought("u8", "a", 1000)]
    assert client.record_events(campaign, [*others, *[bought("u7", "a")] * 2]) == [True] * 4
    assert metric(server, "events_total", campaign=campaign) == 7
    assert metric(server, "repeated_events_total", campaign=campaign) == 7


@on_one_database
def test_a_bad_event_fails_alone_and_says_why(server, client, campaign):
    client.create_campaign(campaign)
    client.record_events(campaign, [bought("u7", "a", event_id="order-1")])
    bad = {
        "visitor is required": bought("", "a", task="new"),
        "action_id is over the limit": bought("u7", "a" * 300),
        "kind is required": Event("north", "u7", "a", ""),
        "control character": bought("u\0", "a"),
        "value must be finite": bought("u7", "a", value=float("nan")),
        "before 1970": bought("u7", "a", -5),
        "with a time zone": Event("north", "u7", "a", "view", datetime(2024, 1, 1)),
        "text or a whole number": bought(7.0, "a"),
        "another action or kind": bought("u7", "b", event_id="order-1"),
    }
    *errors, last = client.record_events(campaign, [*bad.values(), bought("u7", "c")])
    for words, error in zip(bad, errors, strict=True):
        assert isinstance(error, CobanditError) and words in error.message
    assert last is True
    with refused("INVALID_ARGUMENT", "over the limit of 1,000"):
        client.record_events(campaign, [bought("u7", "d")] * 1001)
    assert exported(client, campaign) == [("north", "u7", "a"), ("north", "u7", "c")]
    assert client.get_campaign(campaign).tasks == 1


@on_one_database
def test_events_without_an_id_or_a_time_each_count(server, client, campaign):
    client.create_campaign(campaign)
    event = events_pb2.Event(task="north", visitor="u7", action_id="a", kind="view")
    with stub(server) as raw:
        raw.RecordEvents(events_pb2.RecordEventsRequest(campaign=campaign, events=[event] * 2))
    assert client.get_campaign(campaign).events == 2


def test_pages_follow_the_order_of_recording(server, client, campaign):
    client.create_campaign(campaign)
    client.record_events(campaign, [bought(n % 7, n, 5000 - n) for n in range(600)])
    assert [e.action_id for e in client.export_events(campaign)] == list(map(str, range(600)))
    assert [e.number for e in client.export_events(campaign, after=598)] == [599, 600]
    assert not list(client.export_events(campaign, after=2**64 - 1))
    with stored(server) as db:
        page = events.up_to(db, campaigns.find(db, campaign).origin, 590, 25)
    assert [row.number for row in page] == list(range(590, 565, -1))
    assert len({row.visitor_key for row in page}) == 7


def test_an_event_is_prompted_if_its_visitor_was_shown_it_within_a_day(server, client, campaign):
    client.create_campaign(campaign)
    show(client, campaign, "u7", "stale")
    server.wait(DAY + HOUR)
    ranked = client.select_action(
        campaign, "north", [Candidate("a"), Candidate("b")], slots=2, visitor="u7"
    )
    show(client, campaign, "u8", "others")
    show(client, campaign, "u7", "elsewhere", task="south")
    show(client, campaign, "u7", "unseen", deferred=True)
    client.cancel_decision(campaign, show(client, campaign, "u7", "cancelled").id)
    ids = ["a", "b", "stale", "others", "elsewhere", "unseen", "cancelled"]
    client.record_events(campaign, [bought("u7", id_, 1000) for id_ in ids])

    rows = stored_log.of_campaign(server.db, campaign, tables.events)
    assert {row.action_id for row in rows if row.prompted} == {"a", "b"}
    assert client.get_decision(campaign, ranked.id).visitor == "u7"
    assert {each.visitor for each in client.list_decisions(campaign)} == {"u7", "u8"}


def test_a_cached_history_has_each_new_event_in_the_order_of_time(server, client, campaign):
    client.create_campaign(campaign)
    replica = Replica(server, campaign)
    assert replica.had("u7") == []
    client.record_events(campaign, [bought("u7", "b", 2000), bought("u7", "x", task="south")])
    assert replica.had("u7") == ["b"]
    client.record_events(campaign, [bought("u7", "c", 3000), bought("u7", "a", 1000)])
    assert replica.had("u7") == ["a", "b", "c"]
    assert replica.history("u7").key != replica.history("u7", "south").key


@on_one_database
def test_histories_and_their_cache_are_bounded(server, client, campaign, monkeypatch):
    monkeypatch.setattr(histories, "MOST_CACHED", 400)
    client.create_campaign(campaign)
    replica, most = Replica(server, campaign), events.MOST_OF_VISITOR
    client.record_events(campaign, [bought(v, n, n) for v in "uv" for n in range(1, most + 11)])
    assert replica.had("u") == list(map(str, range(11, most + 11)))
    one = replica.histories.nbytes
    assert len(replica.had("v")) == most and replica.histories.nbytes == one


def test_a_history_counts_what_was_shown_without_a_positive_reward(server, client, campaign):
    client.create_campaign(campaign)
    for action_id, reward in ("a", None), ("a", 0), ("a", 1), ("b", 2), ("c", -1):
        decision = show(client, campaign, "u7", action_id)
        if reward is not None:
            client.report_reward(campaign, decision.id, reward)
    show(client, campaign, "u7", "unseen", deferred=True)
    client.cancel_decision(campaign, show(client, campaign, "u7", "cancelled").id)
    show(client, campaign, "u7", "elsewhere", task="south")
    assert Replica(server, campaign).history("u7").ignored == {"a": 2, "c": 1}


def test_shared_visitors_have_one_history(server, client, campaign):
    client.create_campaign(campaign, shared_visitors=True)
    client.record_events(campaign, [bought("u7", "a", 1), bought("u7", "b", 2, task="south")])
    assert Replica(server, campaign).had("u7", "west") == ["a", "b"]


def test_a_guest_becomes_the_account_with_earlier_and_later_events(server, client, campaign):
    client.create_campaign(campaign)
    replica, early = Replica(server, campaign), bought("guest", "a", 1)
    client.record_events(campaign, [early, bought("u7", "b", 2), bought("guest", "x", 1, "south")])
    show(client, campaign, "guest", "passed")
    assert (replica.had("guest"), replica.had("u7")) == (["a"], ["b"])
    for _ in range(2):
        client.merge_visitors(campaign, "north", "guest", "u7")
    assert replica.had("guest") == replica.had("u7") == ["a", "b"]
    assert client.record_events(campaign, [early, bought("guest", "c", 3)]) == [False, True]
    assert replica.history("guest") == replica.history("u7")
    assert replica.had("u7") == ["a", "b", "c"] and replica.history("u7").ignored == {"passed": 1}
    assert (replica.had("guest", "south"), replica.had("u7", "south")) == (["x"], [])
    assert metric(server, "merged_visitors_total", campaign=campaign) == 1


@pytest.mark.parametrize(
    ("merges", "owners"),
    [
        ("ab bc", "cccc"),
        ("bc ab", "cccc"),
        ("ab ba", "bbcb"),
        ("ab bc ca", "cccc"),
        ("aa", "abca"),
        ("ab ac", "bbcc"),  # a shared computer joins no accounts
        ("ab ac ab", "bbcb"),
        ("ab ac bd", "ddcc"),
        ("ab ac bc", "cccc"),
    ],
)
def test_chains_cycles_and_repeats_of_merges(client, campaign, merges, owners):
    """`owners` are those of an earlier event of a, b and c, and of a later one of a."""
    client.create_campaign(campaign)
    client.record_events(campaign, [bought(visitor, "early") for visitor in "abc"])
    for visitor, into in merges.split():
        client.merge_visitors(campaign, "north", visitor, into)
    client.record_events(campaign, [bought("a", "late")])
    assert "".join(visitor for _, visitor, _ in exported(client, campaign)) == owners


def test_a_long_history_is_merged_whole(client, campaign):
    client.create_campaign(campaign)
    for start in 0, 600:
        client.record_events(campaign, [bought("guest", n) for n in range(start, start + 600)])
    client.merge_visitors(campaign, "north", "guest", "u7")
    assert {visitor for _, visitor, _ in exported(client, campaign)} == {"u7"}
