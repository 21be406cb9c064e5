"""The statistics are the same however their events are added up."""

from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cobandit_server.reports import compaction
from cobandit_server.reports.compaction import Urgency
from cobandit_store import campaigns, events, increments, migrations, tables
from cobandit_store.arrays import unpack
from cobandit_store.database import Database
from cobandit_store.errors import ConflictError
from tests.conftest import new_database

COUNT = 3000


@pytest.fixture
def db(database_kind, tmp_path):
    with new_database(database_kind, tmp_path) as url:
        migrations.upgrade(database := Database(url))
        with closing(database.connect()) as connection:
            yield connection


def queue(db, name, count=COUNT):
    """Showings over ten days, two thirds of them with a reward."""
    rng, numbers = np.random.default_rng(0), np.zeros(count, events.EVENT)
    numbers["shown"] = numbers["slots"] = numbers["predicted"] = 1
    numbers["outcomes"], numbers["number"] = np.arange(count) % 3 > 0, np.arange(count)
    numbers["reward"], numbers["expected"] = rng.random((2, count))
    numbers["decided_at"] = 1.8e9 + rng.random(count) * 864_000
    numbers["closes_at"] = numbers["decided_at"] + 600
    tasks, ids = ([f"é{n}" for n in rng.integers(most, size=count)] for most in (5, 200))
    with db.transaction():
        campaigns.insert(db, name, "", "{}", 0.0)
        events.append(db, campaigns.find(db, name).id, tasks, ids, numbers, count)


def step(db, name, work):
    with db.transaction():
        return work(db, campaigns.find(db, name))


def stored(db, name):
    def read(db, row):
        rows = db.read(tables.statistics.select().filter_by(campaign_id=row.id))
        return {r[1:4]: [*r[4:8], r[8] or 0, *unpack(r[9])] for r in sorted(rows)}

    return step(db, name, read)


def test_pieces_give_what_small_steps_do(db):
    queue(db, "small")
    queue(db, "pieces")
    while step(db, "small", compaction.compact_some):
        pass

    assert not step(db, "pieces", compaction.sum_many)
    assert stored(db, "pieces") == {}
    assert step(db, "pieces", compaction.apply_increments)
    assert len(stored(db, "pieces")) == compaction.PIECE
    while step(db, "pieces", compaction.compact_some):  # as a job would, or a restarted server
        pass

    small, pieces = stored(db, "small"), stored(db, "pieces")
    assert list(pieces) == list(small) and pieces["", "total", ""][0] == COUNT
    assert_allclose(list(pieces.values()), list(small.values()), rtol=1e-12)
    assert step(db, "pieces", lambda db, row: row.decisions) == COUNT
    assert not step(db, "pieces", lambda db, row: increments.any_queued(db, row.id))


def test_two_replicas_cannot_both_take_a_step(db):
    queue(db, "c")
    step(db, "c", compaction.sum_many)
    before = step(db, "c", lambda db, row: row)
    step(db, "c", compaction.apply_increments)

    with pytest.raises(ConflictError), db.transaction():
        compaction.apply_increments(db, before)


def test_only_heavy_traffic_is_left_to_gather(db):
    def urgency(name):
        return step(db, name, lambda db, row: compaction.urgency(db, row.id))

    for name, count in {"none": 0, "light": 100, "heavy": COUNT}.items():
        queue(db, name, count)
    assert list(map(urgency, ["none", "light", "heavy"])) == [
        Urgency.NONE,
        Urgency.NOW,
        Urgency.LATER,
    ]

    step(db, "heavy", compaction.sum_many)
    assert urgency("heavy") is Urgency.NOW
