"""The log, checkpoints, catalogues and erasure give the same answers on both databases."""

import pytest
from sqlalchemy import func, select

from cobandit_store import (
    actions,
    campaigns,
    checkpoints,
    decisions,
    features,
    log,
    outcomes,
    pending,
    sums,
    tasks,
)
from cobandit_store.checkpoints import EstimateRow, SnapshotRow
from cobandit_store.decisions import Content, DecisionRow
from cobandit_store.outcomes import OutcomeRow, State
from cobandit_store.pending import PendingRow
from cobandit_store.tables import metadata

NAMES = ["a", "B", "é", "a b", "a-b", "🙂", "10", "9", "NULL", "'\"\\{,}%"]


@pytest.fixture(autouse=True)
def in_a_transaction(db, row):
    with db.transaction():
        yield


def decision(request_id, task="t", slot=0, **more):
    return DecisionRow(request_id, task, slot, 0.0, "", None, True, 0)._replace(**more)


def add(db, row, slots, content=None):
    decisions.insert(db, row.id, [(each, content or Content(*4 * [None]), None) for each in slots])


def outcome(request_id, number, state=State.LEARNED, slot=0, **more):
    return OutcomeRow(request_id, "t", slot, number, state, None, 0, *4 * [None])._replace(**more)


def window(request_id, closes_at, slot=0):
    return PendingRow(request_id, "t", slot, closes_at, 0, b"", b"\0\xff")


def snapshot(row, position):
    return SnapshotRow(row.id, "t", position, 0.0, float(position), 0, b"")


def test_rows_come_back_exactly_and_in_the_order_of_their_bytes(db, row):
    rows = [decision(name, name, regret=0.1 + n, width=5e-324) for n, name in enumerate(NAMES)]
    add(db, row, rows)
    rows.sort()
    assert decisions.page(db, row.id, ("", "", 0), 100) == rows
    assert decisions.page(db, row.id, rows[2].key, 2) == rows[3:5]
    tasks.insert(db, row.id, NAMES, 0.0)
    assert [task.task for task in tasks.page(db, row.id, "", 100)] == sorted(NAMES)


def test_a_decision_is_found_with_its_slots_in_order_and_a_later_outcome_corrects_one(db, row):
    slots = [decision("r", slot=slot) for slot in range(3)]
    add(db, row, [*slots[::-1], decision("r", "other")])
    pending.insert(db, row.id, [window("r", 9.0, slot) for slot in (0, 2)])
    waiting = outcome("r", 1, State.OPEN, 1, reward=2.0, reports=1, receipts='["a"]')
    corrected = outcome("r", 10, slot=1, reward=5.0, reports=2, receipts="[3.0]", closes_at=7.0)
    outcomes.append(db, row.id, [corrected, waiting])

    found = log.find(db, row, [("r", "t"), ("no", "t")])

    assert [slot.decision for slot in found] == slots
    assert [(s.state, s.reward, s.reports, s.receipts, s.closes_at) for s in found] == [
        (State.OPEN, None, 0, [], 9.0),
        (State.LEARNED, 5.0, 2, ["a", 3.0], 7.0),
        (State.OPEN, None, 0, [], 9.0),
    ]


def test_a_slot_without_a_context_of_its_own_has_that_of_the_first(db, row):
    for slot, context in enumerate([b"first", None, b"own", b""]):
        add(db, row, [decision("r", slot=slot)], Content(None, None, None, context))
    found = decisions.sent(db, row.id, [("r", "t", slot) for slot in range(5)])
    assert [each.context for each in found.values()] == [b"first", b"first", b"own", b""]


def test_outcomes_follow_their_numbers_and_not_their_ids(db, row):
    outcomes.append(db, row.id, [outcome(f"r{-n}", n) for n in (3, 1, 4, 5, 2)])
    assert [found.number for found in outcomes.between(db, row.id, 1, 4)] == [2, 3, 4]


def test_windows_fall_due_in_the_order_of_their_ends(db, row):
    pending.insert(db, row.id, [window("a", 7.0), window("b", 5.0), window("c", 9.0)])
    assert [pending.first_due(db, row.id, now) for now in (4.0, 5.0, 8.0)] == [None, 5.0, 5.0]
    assert pending.due(db, row.id, 8.0, 10) == [("b", "t"), ("a", "t")]


def test_the_oldest_final_outcomes_are_neither_waiting_nor_recent(db, row):
    old = [outcome("y", 1, closes_at=2.0), outcome("x", 2, State.EXPIRED, closes_at=3.0)]
    others = [outcome("waiting", 3, State.OPEN), outcome("recent", 4, closes_at=99.0)]
    outcomes.append(db, row.id, [*others, *old[::-1]])
    assert outcomes.final(db, row.id, 50.0, 10) == old


def test_a_snapshot_never_moves_back(db, row):
    for position in 8, 16, 12:
        checkpoints.save(db, [snapshot(row, position)], [])
    assert checkpoints.find_snapshots(db, row.id, ["t"]) == {"t": snapshot(row, 16)}


def test_a_replica_hears_of_changed_and_retired_actions(db, row):
    first, second = actions.Saved(b"1", 1, b"ab"), actions.Saved(b"2", 0, b"")
    actions.save(db, row.id, "", 1, dict.fromkeys("abc", first))
    actions.save(db, row.id, "", 2, {"a": second, "b": None})
    actions.save(db, row.id, "t", 3, {"own": first})
    assert actions.changed_tasks(db, row.id, [("", 1), ("t", 3), ("none", 0)]) == {""}
    assert actions.changes(db, row.id, "", (2, ""), 10) == [
        (2, "a", *second),
        (2, "b", None, None, None),
    ]
    assert actions.changes(db, row.id, "", (1, "c"), 1) == [(2, "a", *second)]
    assert actions.by_id(db, row.id, "a", 10) == [(1, "c", *first)]
    assert actions.count_before(db, row.id, "", 2) == 1
    assert actions.page(db, row.id, "", "", 10) == [b"2", b"1"]


def test_a_campaign_is_erased_in_steps_and_its_id_is_never_used_again(db, row):
    def fill(each):
        tasks.insert(db, each.id, ["t"], 0.0)
        add(db, each, [decision("a"), decision("b")])
        pending.insert(db, each.id, [window("a", 1.0)])
        outcomes.append(db, each.id, [outcome("b", 1), outcome("b", 2)])
        estimate = EstimateRow(each.id, "t", 5, 0, 0.0, b"", b"")
        checkpoints.save(db, [snapshot(each, 4)], [estimate])
        actions.save(db, each.id, "", 1, {"a": actions.Saved(b"", 0, b"")})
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


@pytest.mark.parametrize("count", [1, 2, 70])
def test_many_keys_find_their_own_rows_and_no_others(db, row, count):
    rows = [decision(f"r{n}", slot=slot) for n in range(0, 100, 2) for slot in range(2)]
    add(db, row, rows)
    asked = [(f"r{n}", "t") for n in range(count)]
    wanted = {key: [each for each in rows if each.id == key] for key in asked[::2]}
    assert decisions.find(db, row.id, asked) == wanted


def test_a_task_that_was_saved_lately_is_saved_again_only_once_it_is_far_behind(db, row):
    learned = {"near": 10 + checkpoints.FAR_BEHIND, "far": 11 + checkpoints.FAR_BEHIND}
    tasks.insert(db, row.id, learned, 0.0)
    counts = [tasks.TaskRow(row.id, task, 0.0, n, n, 0.0) for task, n in learned.items()]
    tasks.update(db, counts)
    checkpoints.save(db, [], [EstimateRow(row.id, t, 10, 0, 50.0, b"", b"") for t in learned])
    far, near = (checkpoints.Lag(task, learned[task] - 10, 0) for task in ("far", "near"))
    assert checkpoints.out_of_date(db, row.id, 0, 40.0, 10) == [far]
    assert checkpoints.out_of_date(db, row.id, 0, 60.0, 10) == [far, near]
