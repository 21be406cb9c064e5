"""What an old row says of its window, its rewards and what was learned from them."""

import json
from typing import Any, NamedTuple

from cobandit_store.migrations.to_format_3 import adaptive
from cobandit_store.migrations.to_format_3.plan import Plan

OPEN, LEARNED, DEFERRED = 0, 1, 4
_NO_KEYS = "[]"  # a reward was reported, and the campaign's rule needed no record of which


class Pending(NamedTuple):
    campaign_id: int
    request_id: str
    task: str
    slot: int
    closes_at: float
    opened_by: int
    prediction: bytes
    features: bytes
    due_at: float


class Outcome(NamedTuple):
    campaign_id: int
    request_id: str
    task: str
    slot: int
    number: int
    state: int
    reward: float | None
    reports: int
    receipts: str | None
    closes_at: float | None
    position: int | None = None
    exposure: float | None = None


class Example(NamedTuple):
    campaign_id: int
    task: str
    position: int
    target: float
    weight: float
    decided_at: float
    reward: float
    action_id: str
    note: bytes
    features: bytes


def pending(plan: Plan, row: Any) -> Pending:
    prediction, features = (row.note, row.features) if plan.is_linear else (b"", b"")
    if plan.is_adaptive:
        prediction = adaptive.prediction(prediction)
    key = plan.origin, row.request_id, row.task, row.slot
    due_at = 0.0 if row.deferred else row.decided_at
    return Pending(*key, row.closes_at, plan.id, prediction, features, due_at)


def outcome(plan: Plan, row: Any) -> Outcome:
    """Of a row that is closed or has a reward. It takes a number from the plan if it has none."""
    key, receipts = (plan.id, row.request_id, row.task, row.slot), row.receipts
    if receipts == _NO_KEYS:
        reports, receipts = 1, json.dumps([row.reward]) if row.state == OPEN else None
    else:
        reports = 0 if receipts is None else len(json.loads(receipts))
    tally = row.reward, reports, receipts
    if row.state == OPEN:
        return Outcome(*key, plan.take_number(), DEFERRED if row.deferred else OPEN, *tally, None)
    if row.state != LEARNED:
        return Outcome(*key, plan.take_number(), row.state, *tally, row.closes_at)
    # A linear policy's weight is more than the exposure, and its example keeps it.
    number, exposure = row.number or plan.take_low_number(), 1.0 if plan.is_linear else row.weight
    return Outcome(*key, number, LEARNED, *tally, row.closes_at, row.position, exposure)


def example(plan: Plan, row: Any) -> Example:
    note = adaptive.note(row) if plan.is_adaptive else row.note
    learned = row.target, row.weight, row.decided_at, row.reward
    return Example(plan.id, row.task, row.position, *learned, row.action_id, note, row.features)
