"""What the upgrade to format 3 makes of rows that no fixture has, or that no answer shows."""

import sqlite3
import struct
import tracemalloc
from contextlib import closing

import pytest
from sqlalchemy import text

from cobandit.v1.log_pb2 import LogEntry
from cobandit.v1.values_pb2 import Candidate
from cobandit_learning.linear.adaptive.training_targets import PREDICTION
from cobandit_store import migrations
from cobandit_store.database import Database
from cobandit_store.migrations.to_format_3 import batches
from tests.operations.dumps import EVERY_STATE, FIXTURES, load

FIRST = FIXTURES / "1"
ADAPTIVE, NAMED = "campaign_id = 1", "campaign_id = 3"  # in format 1's fixture


class Old:
    def __init__(self, url, fixture):
        load(fixture, url)
        self.database = Database(url)

    def run(self, sql, **values):
        with self.database.engine.begin() as connection:
            result = connection.execute(text(sql), values)
            return result.all() if result.returns_rows else result.rowcount

    def upgrade(self):
        migrations.upgrade(self.database)


@pytest.fixture
def first(db_url):
    return Old(db_url, FIRST)


@pytest.fixture
def second(db_url):
    return Old(db_url, EVERY_STATE)


@pytest.mark.parametrize("counted", [44, 50, 40])
def test_format_1s_outcomes_take_the_low_numbers_while_they_last(first, counted):
    first.run("UPDATE campaigns SET learned = :counted", counted=counted)

    first.upgrade()

    rows = first.run(f"SELECT number, state FROM outcomes WHERE {ADAPTIVE} ORDER BY number")
    numbers = [number for number, _ in rows]
    assert len(set(numbers)) == len(numbers) == 45
    assert rows[: min(counted, 44)] == [(n + 1, 1) for n in range(min(counted, 44))]
    assert all(number > counted for number, state in rows if state != 1)
    assert first.run("SELECT outcomes FROM campaigns WHERE id = 1") == [(numbers[-1],)]


def test_format_2s_outcomes_keep_their_numbers_above_those_of_format_1(second):
    numbered = "SELECT request_id, task, slot, number FROM {} WHERE campaign_id = 3 AND state = 1"
    second.run("UPDATE decisions SET number = NULL WHERE campaign_id = 3 AND number <= 5")
    before = second.run(numbered.format("decisions"))

    second.upgrade()

    after = second.run(numbered.format("outcomes"))
    assert {row for row in before if row.number} == {row for row in after if row.number > 5}
    assert sorted(row.number for row in after)[:6] == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    "sign", ["probability = NULL", "closes_at = decided_at", "decided_at = decided_at - 9e6"]
)
def test_format_1s_imports_are_marked(first, sign):
    changed = first.run(f"UPDATE decisions SET {sign} WHERE request_id = 'turn-0'")

    first.upgrade()

    marked = first.run("SELECT request_id, import_id FROM decisions WHERE import_id IS NOT NULL")
    assert changed and marked == [("turn-0", "")] * changed


def test_format_1s_predictions_take_todays_form(first):
    [(note,)] = first.run(f"SELECT note FROM decisions WHERE {ADAPTIVE} AND request_id = 'open'")
    predicted, _, spread, _ = struct.unpack("<4d", note)

    first.upgrade()

    found = first.run(f"SELECT prediction FROM pending WHERE {ADAPTIVE} AND request_id = 'open'")
    assert found == [(PREDICTION.pack(predicted, spread, 0, 0),)]


def test_the_reward_that_format_1_learned_from_a_later_slot_is_recovered(first):
    own = f"{ADAPTIVE} AND position IS NOT NULL"
    learned = first.run(f"SELECT reward FROM decisions WHERE {own} ORDER BY task, position")
    first.run(f"UPDATE decisions SET slot = 5, reward = 0 WHERE {own}")

    first.upgrade()

    notes = first.run(f"SELECT note FROM examples WHERE {ADAPTIVE} ORDER BY task, position")
    recovered = [struct.unpack("<5d", note)[3] for (note,) in notes]
    assert recovered == pytest.approx([reward for (reward,) in learned])


def test_format_1s_outliers_are_noted_with_the_weight_that_they_lost(first):
    first.run(f"UPDATE decisions SET weight = 0.01 WHERE {ADAPTIVE} AND position = 11")

    first.upgrade()

    rows = first.run(f"SELECT position, reward, note FROM examples WHERE {ADAPTIVE}")
    assert [struct.unpack("<5d", row.note)[3:] for row in rows] == [
        (row.reward, 0.99 if row.position == 11 else 0.0) for row in rows
    ]


def test_format_1s_repeated_tags_and_unknown_fields_are_dropped(first):
    tags = {"tags": {"tags": {"values": ["b", "a"] * 200_000}}}
    entry = LogEntry(action={"action_id": "x", "features": tags}, context=tags)
    entry.action.MergeFromString(b"\xf8\x07\x01")
    this = f"{NAMED} AND request_id = 'open'"
    first.run(f"UPDATE decisions SET shown = :shown WHERE {this}", shown=entry.SerializeToString())

    first.upgrade()

    [(action, context)] = first.run(f"SELECT action, context FROM decisions WHERE {this}")
    once = {"tags": {"tags": {"values": ["b", "a"]}}}
    assert action == Candidate(action_id="x", features=once).SerializeToString()
    assert context == LogEntry(context=once).SerializeToString()


def test_a_later_slot_has_the_context_only_if_the_first_is_gone(second):
    own = "campaign_id = 1 AND request_id IN ('past-list-0', 'past-list-1')"
    kept, orphaned = second.run(f"SELECT context FROM requests WHERE {own} ORDER BY request_id")
    second.run(f"DELETE FROM decisions WHERE {own} AND request_id = 'past-list-1' AND slot = 0")

    second.upgrade()

    found = second.run(f"SELECT context FROM decisions WHERE {own} ORDER BY request_id, slot")
    assert orphaned.context and found == [kept, (None,), orphaned]


def test_drafts_and_deleted_campaigns_are_left_out_and_passes_begin_again(second):
    named = "SELECT {} FROM campaigns WHERE name >= ' '"
    [(live,)] = second.run(
        f"SELECT count(*) FROM decisions WHERE campaign_id IN ({named.format('id')})"
    )
    unfinished = "SELECT stage, progress = '{}' FROM jobs WHERE stage < 8 ORDER BY stage"
    assert [stage for stage, _ in second.run(unfinished)] == [0, 1, 2, 5, 6]

    second.upgrade()

    assert second.run("SELECT count(*) FROM decisions") == [(live,)]
    assert second.run("SELECT name FROM campaigns WHERE name < ' '") == []
    assert second.run(unfinished) == [(0, False), (1, True), (2, True), (5, True), (5, True)]
    for table in "outcomes", "examples", "statistics_queue":
        strays = f"SELECT 1 FROM {table} WHERE campaign_id NOT IN ({named.format('id')})"
        assert second.run(strays) == []


def test_large_rows_are_not_all_in_memory_at_once(first, monkeypatch):
    monkeypatch.setattr(batches, "MOST_BYTES", 2**20)
    large = LogEntry(context={"text": {"category": "x" * 2**19}}).SerializeToString()
    rows = first.run(f"UPDATE decisions SET shown = :shown WHERE {NAMED}", shown=large)

    tracemalloc.start()
    try:
        first.upgrade()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()

    assert peak < rows * len(large) / 2


def test_the_old_rows_leave_no_copy_that_an_erasure_would_miss(sqlite_url):
    old, secret = Old(sqlite_url, EVERY_STATE), b"a secret of one visitor"
    context = LogEntry(context={"user": {"category": secret.decode()}}).SerializeToString()
    with closing(sqlite3.connect(old.database.file, isolation_level=None)) as db:
        db.execute("UPDATE requests SET context = ?", [context])
        db.execute("VACUUM")

    old.upgrade()

    with closing(old.database.connect()) as db, db.transaction():
        db.write(text("DELETE FROM decisions"))
    assert secret not in old.database.file.read_bytes()
