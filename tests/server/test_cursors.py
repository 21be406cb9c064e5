"""Exports that go on from a cursor give each final row once."""

import asyncio
import random
import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import make_url

from benchmarks.clocked import DAY, HOUR
from cobandit.v1.events_pb2 import ExportEventsRequest
from cobandit.v1.log_pb2 import ExportLogRequest
from cobandit_client import AsyncClient, Candidate, CobanditError, Cursor, Event, LogEntry
from cobandit_store import tables
from tests.faults.watching import rows
from tests.server.calls import on_one_database, refused, stub
from tests.server.dumps import tables_with
from tests.waiting import eventually

OFFER = [Candidate(name) for name in "abc"]


def decide(client, name, **options):
    return client.select_action("c", "t", OFFER, request_id=name, **options).id


def visit(client, *names):
    """Each leaves a final decision and an event."""
    for name in names:
        client.report_reward("c", decide(client, name, visitor=name), 1.0)
        client.record_events("c", [Event("t", name, "z", "view")])


def news(client, cursor, **options):
    entries = client.export_log("c", cursor=cursor, **options)
    return [(entry.request_id, entry.state, entry.reward) for entry in entries]


class Follower:
    """Of both feeds, which `visit` keeps alike."""

    def __init__(self, server):
        self._server, self._log, self._events = server, Cursor(), Cursor()

    def decisions(self, **options):
        return [name for name, *_ in news(self._server.client, self._log, **options)]

    def events(self, **options):
        events = self._server.client.export_events("c", cursor=self._events, **options)
        return [event.visitor for event in events]

    def read(self, **options):
        names = self.decisions(**options)
        assert names == self.events(**options)
        return names

    def check_refused(self, words, **options):
        for read in self.decisions, self.events:
            with refused("FAILED_PRECONDITION", words):
                read(**options)


def test_a_row_comes_once_no_reward_can_change_it(server, client):
    client.create_campaign("c", reward_window=HOUR, default_reward=0)
    ids = {name: decide(client, name) for name in ("early", "late", "silent", "cancelled")}
    decide(client, "unseen", deferred=True)
    client.report_reward("c", ids["early"], 1.0)
    assert news(client, cursor := Cursor()) == [("early", "learned", 1)]

    server.wait(HOUR / 2)
    eventually(lambda: client.get_campaign("c").learned == 4, "silence has counted as misses")
    assert news(client, cursor) == []
    client.report_reward("c", ids["late"], 2.0)
    client.cancel_decision("c", ids["cancelled"])
    client.import_log("c", [LogEntry("t", "imported", OFFER[0], 3.0)])
    assert news(client, cursor) == [
        ("late", "learned", 2),
        ("cancelled", "cancelled", None),
        ("imported", "learned", 3),
    ]

    server.wait(HOUR)
    assert sorted(news(client, cursor)) == [("silent", "learned", 0), ("unseen", "cancelled", None)]
    assert news(client, cursor) == []


def test_a_sum_waits_for_its_window(server, client):
    client.create_campaign("c", reward_window=HOUR, aggregation="sum")
    id_, cursor = decide(client, "r"), Cursor()
    for reward in 1.0, 5.0:
        client.report_reward("c", id_, reward)
        assert news(client, cursor) == []

    server.wait(2 * HOUR)

    assert news(client, cursor) == [("r", "learned", 6)]


def test_rebuilds_neither_repeat_nor_skip_a_row(server, client):
    client.create_campaign("c", reward_window=DAY, aggregation="sum", default_reward=0)
    client.import_log("c", [LogEntry("t", "old", OFFER[0], 1.0)])
    client.report_reward("c", decide(client, "summed"), 2.0)
    decide(client, "silent")
    server.wait(2 * HOUR)
    assert news(client, cursor := Cursor()) == [("old", "learned", 1)]
    client.import_log("c", [LogEntry("t", "between", OFFER[0], 1.0)])

    client.rebuild_campaign("c", aggregation="first")
    assert news(client, cursor) == [("between", "learned", 1), ("summed", "learned", 2)]
    client.rebuild_campaign("c", reward_window=HOUR)
    assert news(client, cursor) == [("silent", "learned", 0)]


@on_one_database
def test_an_erasure_leaves_no_trace_and_stops_no_feed(server, client):
    client.create_campaign("c")
    (follower := Follower(server)).read()
    visit(client, "kept", "erased-last")
    assert follower.read() == ["kept", "erased-last"]
    server.wait(1)
    visit(client, "erased-new", "next")

    for visitor in "erased-last", "erased-new":
        client.forget("c", task="t", visitor=visitor)

    assert follower.read() == ["next"]
    assert tables_with(server, "erased-") == set()


@pytest.mark.slow
def test_retention_is_refused_only_if_it_took_what_was_not_exported(server, client):
    client.create_campaign("c", reward_window=HOUR, retention=DAY)
    prompt, tardy = Follower(server), Follower(server)
    tardy.read()
    visit(client, "old")
    assert prompt.read() == ["old"]
    server.wait(2 * DAY)
    visit(client, "new")

    eventually(lambda: len([*client.export_log("c"), *client.export_events("c")]) == 2)

    assert prompt.read() == Follower(server).read() == ["new"]
    tardy.check_refused("retention has removed")
    assert (tardy.read(accept_loss=True), tardy.read()) == (["new"], [])


@pytest.mark.slow
@on_one_database
def test_a_database_that_went_back_is_noticed_even_once_it_has_grown_again(server, client):
    client.create_campaign("c")
    before, after = Follower(server), Follower(server)
    before.read()
    visit(client, "saved")
    assert before.read() == ["saved"]
    with closing(sqlite3.connect(":memory:")) as saved:
        with closing(sqlite3.connect(make_url(server.db).database)) as live:
            live.backup(saved)
        after.read()
        visit(client, "lost", "lost-too")
        assert after.read() == ["lost", "lost-too"]
        server.stop()
        with closing(sqlite3.connect(make_url(server.db).database)) as live:
            saved.backup(live)
    server.wait(60)
    server.restart()

    after.check_refused("gone back")
    visit(server.client, "other", "more", "yet-more")
    after.check_refused("gone back", accept_loss=True)
    assert before.read() == ["other", "more", "yet-more"]
    server.client.forget("c", task="t", visitor="more")  # which has the cursor's number
    after.check_refused("gone back")


@on_one_database
def test_a_cursor_serves_only_its_own_campaign_and_feed(server, client):
    client.create_campaign("c")
    visit(client, "a")
    assert rows(server.db, tables.finals.select()) == []  # nobody has asked yet
    (follower := Follower(server)).read()
    news(client, cursor := Cursor())

    with refused("INVALID_ARGUMENT", "not one of events"):
        list(client.export_events("c", cursor=cursor))
    with refused("INVALID_ARGUMENT", "either after or cursor"):
        list(client.export_events("c", cursor=Cursor(), after=1))
    with refused("INVALID_ARGUMENT", "must be a Cursor"):
        news(client, cursor.text)
    for text in "7", cursor.text[:-1], f"{cursor.text}\0":
        with refused("INVALID_ARGUMENT", "not one that an export gave"):
            news(client, Cursor(text))
    client.delete_campaign("c")
    client.create_campaign("c")
    follower.check_refused("a deleted one")


@on_one_database
def test_a_cursor_moves_only_once_the_last_row_has_been_read(server, client):
    client.create_campaign("c")
    visit(client, "a", "b")
    cursor = Cursor()

    async def read():
        async with AsyncClient(server.address) as other:
            return [cursor.text async for _ in other.export_log("c", cursor=cursor)]

    assert asyncio.run(read()) == ["", ""] and cursor.text


def test_traffic_between_pages_doubles_and_loses_nothing(server, client):
    client.create_campaign("c", reward_window=HOUR, default_reward=0)
    rng, ids = random.Random(0), []

    def traffic():
        ids.append(decide(client, f"{rng.random()}", slots=2))
        client.record_events("c", [Event("t", len(ids), "z", "view")])
        server.wait(rng.random() * HOUR / 2)
        try:
            client.report_reward("c", rng.choice(ids[-3:]), 1.0, slot=rng.randrange(2))
        except CobanditError as error:
            assert "window has closed" in error.message

    def export(call, request, field):
        found, request.page_token = [], ""
        while True:
            page = call(request)
            found += getattr(page, field)
            if not page.next_page_token:
                request.cursor = page.next_cursor
                return found
            request.page_token = page.next_page_token
            if len(ids) < 40 and rng.random() < 0.5:
                traffic()

    asked = {"campaign": "c", "cursor": "", "page_size": 2}
    log, events, entries, recorded = ExportLogRequest(**asked), ExportEventsRequest(**asked), [], []
    with stub(server) as calls:
        for turns in 8, 4, 4, 0:
            for _ in range(turns):
                traffic()
            entries += export(calls.ExportLog, log, "entries")
            recorded += export(calls.ExportEvents, events, "events")
        server.wait(DAY)
        log.page_size = events.page_size = 1000
        entries += export(calls.ExportLog, log, "entries")
        recorded += export(calls.ExportEvents, events, "events")
        whole = calls.ExportLog(ExportLogRequest(campaign="c", page_size=1000)).entries

    assert sorted(entries, key=lambda entry: (entry.request_id, entry.slot)) == list(whole)
    assert [event.number for event in recorded] == list(range(1, len(ids) + 1))
    assert len(whole) == 2 * len(ids) > 40
