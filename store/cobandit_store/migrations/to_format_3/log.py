"""Moves the log: each old row becomes a decision, and an open window or an outcome."""

from itertools import groupby

from sqlalchemy import Connection

from cobandit_store.migrations.to_format_3 import batches, decisions, outcomes, statistics
from cobandit_store.migrations.to_format_3.batches import Key
from cobandit_store.migrations.to_format_3.outcomes import LEARNED, OPEN
from cobandit_store.migrations.to_format_3.plan import Plan

_OLD = "format_2_decisions"
_ROW_BYTES = "length(features) + coalesce(length(shown), 0) + coalesce(length(receipts), 0)"
_REQUEST_BYTES = (
    "SELECT length(context) + length(candidates) + coalesce(length(vectors), 0) "
    "FROM format_2_requests AS r WHERE r.campaign_id = {origin} "
    f"AND r.request_id = {_OLD}.request_id AND r.task = {_OLD}.task"
)


def move_decisions(connection: Connection, plan: Plan) -> Key | None:
    """A batch holds whole decisions, as their slots share a request."""
    size = f"{_ROW_BYTES} + coalesce(({_REQUEST_BYTES.format(origin=plan.origin)}), 0)"
    after = plan.resume_after or ["", ""]
    stretch = batches.next_stretch(connection, _OLD, plan.id, "request_id, task", after, size)
    if stretch is None:
        return None
    in_order = f"SELECT * FROM {_OLD} WHERE {{stretch}} ORDER BY request_id, task, slot"
    rows = stretch.read(connection, in_order)
    of_requests = "FROM format_2_requests WHERE {stretch}"
    found = stretch.read(connection, f"SELECT * {of_requests}", campaign=plan.origin)
    requests = {(each.request_id, each.task): each for each in found}

    decided = [
        decision
        for key, slots in groupby(rows, lambda row: (row.request_id, row.task))
        for decision in decisions.of_slots(plan, list(slots), requests.get(key))
    ]
    pending = [outcomes.pending(plan, row) for row in rows if row.state == OPEN]
    told = [row for row in rows if row.state != OPEN or row.receipts is not None]
    numbered = [outcomes.outcome(plan, row) for row in told]
    learned = [row for row in rows if row.state == LEARNED and plan.is_linear]
    batches.insert(connection, "decisions", decided)
    batches.insert(connection, "pending", pending)
    batches.insert(connection, "outcomes", numbered)
    batches.insert(connection, "examples", [outcomes.example(plan, row) for row in learned])
    newly_numbered = [
        (row, outcome.number)
        for row, outcome in zip(told, numbered, strict=True)
        if row.state == LEARNED and row.number is None
    ]
    statistics.queue_numbers(connection, plan.id, newly_numbered)

    stretch.run(connection, f"DELETE FROM {_OLD} WHERE {{stretch}}")
    stretch.run(connection, f"DELETE {of_requests}", campaign=plan.origin)
    plan.moved += len(rows)
    return stretch.last


def move_detached(connection: Connection, plan: Plan) -> Key | None:
    old, after = "format_2_detached_outcomes", plan.resume_after or ["", 0]
    size = "length(features)"
    stretch = batches.next_stretch(connection, old, plan.id, "task, position", after, size)
    if stretch is None:
        return None
    same = "campaign_id, task, position, target, weight, decided_at, features"
    copy = f"INSERT INTO examples ({same}, reward, note) SELECT {same}, raw_reward, :note"
    stretch.run(connection, f"{copy} FROM {old} WHERE {{stretch}}", note=b"")
    stretch.run(connection, f"DELETE FROM {old} WHERE {{stretch}}")
    return stretch.last
