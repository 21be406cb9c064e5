"""Among replicas, events are recorded without the campaign's row, and get their numbers later.

Each replica here is a session with no scheduler, so that the test says what happens when.
"""

import time
from contextlib import ExitStack, closing
from functools import partial

import psycopg
import pytest

from cobandit_server import administration
from cobandit_server.engine.session import Session
from cobandit_server.feedback import event_numbers, merging
from cobandit_server.feedback.events import record
from cobandit_server.inputs import Event
from cobandit_server.jobs import erasure, event_erasure
from cobandit_server.jobs.job import Job
from cobandit_server.metrics import Metrics
from cobandit_server.settings import Settings
from cobandit_store import event_counts, events, migrations, participants
from cobandit_store.database import Database
from cobandit_store.errors import ConflictError
from cobandit_store.participants import Participant

pytestmark = pytest.mark.slow


def bought(visitor, action_id):
    return Event("north", visitor, action_id, "purchase", None, None, visitor + action_id, "")


class Replica:
    def __init__(self, db):
        self.session = Session(db, Metrics(10), 2**20, time.time)

    def run(self, work, *arguments):
        return self.session.run(lambda session: work(session, session.campaign("c"), *arguments))

    def record(self, *sent, meanwhile=lambda: None):
        def work(session, campaign):
            session.before_commit.append(meanwhile)
            return record(session, campaign, sent)

        return self.run(work)

    def had(self, visitor):
        [history] = self.run(lambda s, c: c.histories.of(s.db, c.row, [("north", visitor)], s.now))
        return [event.action_id for event in history.events]

    def number(self):
        self.run(event_numbers.number_some, 2**63 - 1)

    def counts(self):
        """By the campaign's row, by the hours, and the numbers themselves."""

        def read(session, campaign):
            db, row = session.db, campaign.row
            by_hour = sum(event_counts.by_kind(db, row.origin, "", 9).values())
            return row.events, by_hour, [each.number for each in events.after(db, row.origin, 0, 9)]

        return self.run(read)


@pytest.fixture
def replicas(postgres_url):
    """Two, with a campaign that has had its first event."""
    migrations.upgrade(database := Database(postgres_url))
    settings = Settings.from_json('{"holdout": 0.5, "event_rewards": {"purchase": 1}}')
    with ExitStack() as stack:
        one, other = (Replica(stack.enter_context(closing(database.connect()))) for _ in range(2))
        one.session.run(lambda s: administration.create_campaign(s, "c", settings, "", ""))
        one.record(bought("first", "a"))
        yield one, other


def test_an_event_is_in_every_history_and_counts_once_while_the_row_is_held(replicas, postgres_url):
    one, other = replicas
    assert other.had("ann") == []
    with psycopg.connect(postgres_url) as holder:
        holder.execute("SELECT 1 FROM campaigns FOR UPDATE")
        assert one.record(bought("ann", "a"), bought("ann", "b")) == [True, True]
        assert other.record(bought("ann", "b"), bought("ann", "c")) == [False, True]
        assert one.had("ann") == other.had("ann") == ["a", "b", "c"]
    assert one.counts() == (1, 1, [1])
    for each in replicas:
        each.number()
    assert one.counts() == (4, 4, [1, 2, 3, 4]) and other.had("ann") == ["a", "b", "c"]
    assert one.record(bought("ann", "c")) == [False]


def test_an_import_is_numbered_at_once_behind_those_that_wait(replicas):
    one, other = replicas
    one.record(bought("ann", "live"))
    other.record(bought("ann", "imported")._replace(import_id="file"))
    stored = one.run(lambda s, c: events.after(s.db, c.row.origin, 1, 9))
    assert [(row.number, row.action_id) for row in stored] == [(2, "live"), (3, "imported")]


def test_a_merge_leaves_no_event_behind_that_was_being_recorded(replicas):
    one, other = replicas
    merge = partial(other.run, merging.merge_some, "north")
    one.record(bought("guest", "a"), meanwhile=partial(merge, "stranger", "bob"))
    with pytest.raises(ConflictError):
        one.record(bought("guest", "b"), meanwhile=partial(merge, "guest", "ann"))
    assert one.record(bought("guest", "b")) == [True]
    assert other.had("ann") == ["a", "b"]


def test_an_erasure_takes_waiting_events_and_none_slips_past_its_start(replicas):
    one, other = replicas
    one.record(bought("ann", "a"))
    one.number()
    one.record(bought("ann", "b"), bought("bob", "a"))
    jobs = []

    def begin():
        jobs.append(other.run(erasure.forget, "", {"visitor": ("north", "ann")}))

    with pytest.raises(ConflictError):
        one.record(bought("ann", "c"), meanwhile=begin)
    assert other.run(event_erasure.delete_some, Job(jobs[0]), 10)
    one.number()
    assert one.had("ann") == [] and one.counts() == (2, 2, [1, 3])


def test_the_lift_counts_a_waiting_event_once_if_it_followed_the_first_list(replicas):
    one, other = replicas
    guest, ann = (events.visitor_key("north", name) for name in ("guest", "ann"))

    def join(session, campaign):
        row = campaign.row
        new = Participant(row.holdout_since, ann, "north", session.now, row.last_event, False)
        participants.insert(session.db, row.origin, [new])

    def totals(session, campaign):
        keys = [(campaign.row.holdout_since, each) for each in (guest, ann)]
        return [row.total for row in participants.find(session.db, campaign.id, keys).values()]

    one.record(bought("ann", "before"))
    other.run(join)
    one.record(bought("ann", "after"), bought("guest", "after"))
    other.run(merging.merge_some, "north", "guest", "ann")
    other.number()
    assert one.run(totals) == ["2"]
