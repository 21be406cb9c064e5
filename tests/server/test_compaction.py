"""The statistics are the same however their changes are added up."""

from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from cobandit_server.reports import compaction, layers
from cobandit_server.reports.totals import Totals
from cobandit_store import campaigns, migrations, statistics_queue, tables
from cobandit_store.arrays import pack, unpack
from cobandit_store.database import Database
from cobandit_store.decisions import DecisionRow
from cobandit_store.errors import ConflictError
from cobandit_store.statistics_queue import Change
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
    rng, changes = np.random.default_rng(0), []
    for n in range(count):
        task, action_id = (f"é{rng.integers(most)}" for most in (5, 200))
        at = 1.8e9 + rng.random() * 864_000
        row = DecisionRow("", task, 0, at, action_id, 1.0, False, 1, expected_reward=rng.random())
        changes.append(Change(row, at + 600, 1, n % 3 > 0, rng.random(), n))
    with db.transaction():
        campaigns.insert(db, name, "", "{}", 0.0)
        statistics_queue.append(db, campaigns.find(db, name).id, changes, count)


def step(db, name, work):
    with db.transaction():
        return work(db, campaigns.find(db, name))


def compact_some(db, campaign):
    return compaction.compact_some(db, campaign, 1.8e9 + 864_000)


def stored(db, name):
    def read(db, row):
        rows = db.read(tables.statistics.select().filter_by(campaign_id=row.id))
        return {r[1:4]: [*r[4:8], r[8] or 0, *unpack(r[9])] for r in sorted(rows)}

    return step(db, name, read)


def test_one_step_gives_what_many_small_ones_do(db, monkeypatch):
    steps = {}
    for name, pairs in {"small": 1, "whole": 10**6}.items():
        monkeypatch.setattr(compaction, "MOST_PAIRS", pairs)
        queue(db, name)
        steps[name] = 1
        while step(db, name, compact_some):
            steps[name] += 1

    small, whole = stored(db, "small"), stored(db, "whole")
    assert steps == {"small": COUNT // statistics_queue.ROW_SIZE, "whole": 1}
    assert list(whole) == list(small) and whole["", "total", ""][0] == COUNT
    assert_allclose(list(whole.values()), list(small.values()), rtol=1e-12)
    assert step(db, "small", lambda db, row: row.decisions) == COUNT


def test_two_replicas_cannot_both_take_a_step(db, monkeypatch):
    monkeypatch.setattr(compaction, "MOST_PAIRS", 1)
    queue(db, "c")
    before = step(db, "c", lambda db, row: row)
    step(db, "c", compact_some)

    with pytest.raises(ConflictError), db.transaction():
        compact_some(db, before)


def totals_after(batches, start=layers.BLANK):
    """Each batch has pairs: a reward, and 1 or else -1 to take it out."""
    stored = start
    for batch in batches:
        numbers = np.zeros(len(batch), statistics_queue.CHANGE)
        numbers["reward"], numbers["outcomes"] = np.transpose(batch)
        numbers["shown"] = numbers["outcomes"]
        places = np.arange(len(batch))
        _, [stored] = layers.added([stored], numbers, places, 0 * places)
    return Totals.of(SimpleNamespace(totals=stored))


@given(
    st.lists(st.floats(-15, 15), min_size=1, max_size=20),
    st.lists(st.floats(16, 1e100) | st.floats(-1e100, -16), min_size=1, max_size=5),
    st.booleans(),
)
def test_rewards_of_another_size_leave_nothing_when_they_are_taken_out(good, junk, at_once):
    added = [(reward, 1) for reward in good]
    taken = [(reward, -1) for reward in junk]
    spoiled = [*added, *[(reward, 1) for reward in junk]]
    found = totals_after([spoiled, *([taken] if at_once else [[each] for each in taken])])
    assert found == pytest.approx(totals_after([added]))


def test_a_reward_is_taken_out_of_a_row_of_format_2_which_had_all_sizes_together():
    old = Totals(2, outcomes=2, reward=21, square=401, binary=1, lowest=1, highest=20)
    for later in [], [(100, 1)]:
        found = totals_after([[*later, (20, -1)]], pack(np.array(old)))
        rest = [1, *(reward for reward, _ in later)]
        assert (found.outcomes, found.reward) == (len(rest), sum(rest))
        assert (found.square, found.highest) == (np.dot(rest, rest), max(rest))
