"""The log, checkpoints, catalogues and erasure give the same answers on both databases."""

import pytest
from sqlalchemy import func, select

from cobandit_store import actions, campaigns, checkpoints, decisions, features, sums, tasks
from cobandit_store.checkpoints import EstimateRow, SnapshotRow
from cobandit_store.columns import Columns
from cobandit_store.decisions import Change, DecisionRow, State
from cobandit_store.tables import metadata

NAMES = ["a", "B", "é", "a b", "a-b", "🙂", "10", "9", "NULL", "'\"\\{,}%"]


@pytest.fixture(autouse=True)
def in_a_transaction(db, row):
    with db.transaction():
        yield


def decision(row, request_id, task="t", slot=0, **more):
    blank = dict.fromkeys(DecisionRow._fields) | {"campaign_id": row.id, "state": State.OPEN}
    blank |= dict.fromkeys(["slots", "candidate", "model_version"], 0)
    blank |= dict.fromkeys(["expected_reward", "width", "decided_at", "closes_at"], 0.0)
    blank |= {"note": b"", "features": b"\0\xff", "action_id": "", "warmup": True, "holdout": False}
    return DecisionRow(**blank | more | {"request_id": request_id, "task": task, "slot": slot})


def outcome(row, position, **more):
    learned = {"state": State.LEARNED, "position": position, "target": 1.0, "weight": 1.0}
    return decision(row, f"r{-position}", **learned | more)


def snapshot(row, position):
    return SnapshotRow(row.id, "t", position, 0.0, float(position), 0, b"")


def logged(db, row):
    return decisions.page(db, row.id, ("", "", 0), 100)


def test_rows_come_back_exactly_and_in_the_order_of_their_bytes(db, row):
    rows = [decision(row, name, name, reward=0.1 + n, width=5e-324) for n, name in enumerate(NAMES)]
    decisions.insert(db, rows)
    rows.sort()
    assert logged(db, row) == rows
    assert decisions.page(db, row.id, rows[2][1:4], 2) == rows[3:5]
    tasks.insert(db, row.id, NAMES, 0.0)
    assert [task.task for task in tasks.page(db, row.id, "", 100)] == sorted(NAMES)


@pytest.mark.parametrize("lock", [False, True])
def test_a_decision_is_found_with_its_slots_in_order_and_one_changes_alone(db, row, lock):
    slots = [decision(row, "r", slot=slot) for slot in range(3)]
    decisions.insert(db, [*slots[::-1], decision(row, "r", "other")])
    slots[1] = slots[1]._replace(reward=0.0, receipts="[]")
    decisions.update(db, [Change(*(getattr(slots[1], name) for name in Change._fields))])
    assert decisions.find(db, row.id, [("r", "t"), ("no", "t")], lock=lock) == {("r", "t"): slots}


def test_outcomes_follow_their_positions_and_not_their_ids(db, row):
    decisions.insert(db, [decision(row, "open"), *(outcome(row, n) for n in (3, 1, 4, 2))])
    assert [found[1] for found in decisions.outcomes_after(db, row.id, [("t", 1)])] == [2, 3, 4]


def test_open_rows_fall_due_in_the_order_of_their_windows(db, row):
    rows = [decision(row, name, closes_at=at) for name, at in [("a", 7.0), ("b", 5.0), ("c", 9.0)]]
    decisions.insert(db, [*rows, outcome(row, 1)])
    assert [decisions.first_due(db, row.id, now) for now in (4.0, 5.0, 8.0)] == [None, 5.0, 5.0]
    assert decisions.lock_due(db, row.id, 8.0, 10) == [rows[1], rows[0]]


def test_the_oldest_closed_rows_are_neither_open_nor_recent(db, row):
    old = [outcome(row, 1, closes_at=2.0), decision(row, "x", state=State.EXPIRED, closes_at=3.0)]
    decisions.insert(db, [decision(row, "open"), outcome(row, 2, closes_at=99.0), *old[::-1]])
    assert decisions.oldest_closed(db, row.id, 50.0, 10) == old


def test_a_snapshot_never_moves_back(db, row):
    for position in 8, 16, 12:
        checkpoints.save(db, [snapshot(row, position)], [])
    assert checkpoints.find_snapshots(db, row.id, ["t"]) == {"t": snapshot(row, 16)}


def test_a_replica_hears_of_changed_and_retired_actions(db, row):
    actions.save(db, row.id, "", 1, {"a": b"1", "b": b"1", "c": b"1"})
    actions.save(db, row.id, "", 2, {"a": b"2", "b": None})
    actions.save(db, row.id, "t", 3, {"own": b"3"})
    assert actions.changed_tasks(db, row.id, [("", 1), ("t", 3), ("none", 0)]) == {""}
    assert actions.changes(db, row.id, "", (2, ""), 10) == [(2, "a", b"2"), (2, "b", None)]
    assert actions.changes(db, row.id, "", (1, "c"), 1) == [(2, "a", b"2")]
    assert actions.page(db, row.id, "", "", 10) == [b"2", b"1"]


def test_a_campaign_is_erased_in_steps_and_its_id_is_never_used_again(db, row):
    def fill(each):
        tasks.insert(db, each.id, ["t"], 0.0)
        decisions.insert(db, [outcome(each, n) for n in range(1, 6)])
        estimate = EstimateRow(each.id, "t", 5, 0, 0.0, b"", b"")
        checkpoints.save(db, [snapshot(each, 4)], [estimate])
        actions.save(db, each.id, "", 1, {"a": b""})
        features.append(db, each.id, 0, ["f"])
        sums.save(db, [sums.SumRow(each.id, "action", "a", 5, 0.0, b"")])

    def size(each):
        tables = [table for table in metadata.sorted_tables if "campaign_id" in table.c]
        counts = [select(func.count()).where(table.c.campaign_id == each.id) for table in tables]
        return sum(db.read(count)[0][0] for count in counts)

    def create():
        campaigns.insert(db, f"{row.name} too", "", "{}", 0.0)
        return campaigns.find(db, f"{row.name} too")

    fill(row)
    fill(doomed := create())
    campaigns.unname(db, doomed.id)
    sizes = []
    while campaigns.erase_some(db, doomed.id, 4):
        sizes.append(size(doomed))
    assert (sizes, size(doomed), size(row), campaigns.unnamed(db)) == ([7, 3, 0], 0, 11, [])
    assert create().id > doomed.id


@pytest.mark.parametrize("count", [1, 2, 32, 33, 70])
def test_many_keys_find_their_own_rows_and_no_others(db, row, count):
    rows = [decision(row, f"r{n}", slot=slot) for n in range(0, 100, 2) for slot in range(2)]
    decisions.insert(db, rows)
    asked = [(f"r{n}", "t") for n in range(count)]
    wanted = {key: [each for each in rows if each[1:3] == key] for key in asked[::2]}
    assert decisions.find(db, row.id, asked) == decisions.find_repeated(db, row.id, asked) == wanted


def test_a_task_that_was_saved_lately_is_saved_again_only_once_it_is_far_behind(db, row):
    learned = {"near": 10 + checkpoints.FAR_BEHIND, "far": 11 + checkpoints.FAR_BEHIND}
    tasks.insert(db, row.id, learned, 0.0)
    counts = [(row.id, task, 0.0, n, n, 0.0) for task, n in learned.items()]
    tasks.update_counts(db, Columns.of(tasks.TaskRow._fields, counts))
    checkpoints.save(db, [], [EstimateRow(row.id, t, 10, 0, 50.0, b"", b"") for t in learned])
    far, near = (checkpoints.Lag(task, learned[task] - 10, 0) for task in ("far", "near"))
    assert checkpoints.out_of_date(db, row.id, 0, 40.0, 10) == [far]
    assert checkpoints.out_of_date(db, row.id, 0, 60.0, 10) == [far, near]


@pytest.mark.parametrize("count", [9, 10, 48, 59, 107])
def test_many_rows_are_written_whole_whatever_they_share(db, row, count):
    def made(n):
        own = {"action_id": NAMES[n % 10], "shown": bytes([n]), "reward": n / 7 if n % 3 else None}
        return decision(row, f"r{n:03}", width=float(n == count // 2), holdout=n % 2 == 1, **own)

    rows, untouched = list(map(made, range(count))), decision(row, "r000", slot=1)
    decisions.insert(db, [*rows, untouched])
    assert decisions.page(db, row.id, ("", "", 0), 200) == sorted([*rows, untouched])

    changes = [
        Change(*each[:4], State.LEARNED, 0.5, "[]", b"", position=n + 1, target=float(n == 4))
        for n, each in enumerate(rows)
    ]
    decisions.update(db, changes)
    changed = [each._replace(**new._asdict()) for each, new in zip(rows, changes, strict=True)]
    assert decisions.page(db, row.id, ("", "", 0), 200) == sorted([*changed, untouched])
