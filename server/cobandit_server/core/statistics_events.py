"""Tells the statistics of each change to the log, in the transaction that makes it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cobandit_learning.arrays import Vector
from cobandit_server.settings import LONGEST_WINDOW
from cobandit_store import events
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionRow, State


def shown(db: Connection, rows: Sequence[DecisionRow], decisions: int = 0) -> None:
    """A deferred one counts when it is activated. `decisions` go to the campaign's count."""
    if rows:
        active = [row for row in rows if not row.deferred]
        _queue(db, rows[0].campaign_id, active, decisions, shown=1)


def learned(
    db: Connection, rows: Sequence[DecisionRow], rewards: Vector, last: int, *, imported: bool
) -> None:
    """`last` is the number of the last of these outcomes. An import also counts them as shown."""
    numbers = np.arange(last - len(rows), last) + 1
    _queue(
        db, rows[0].campaign_id, rows, shown=imported, outcomes=1, reward=rewards, number=numbers
    )


def withdrawn(db: Connection, rows: Sequence[DecisionRow]) -> None:
    """Cancelled or erased. The rows are as they stood before."""
    if rows := [row for row in rows if row.state != State.CANCELLED and not row.deferred]:
        rewards = [row.reward or 0.0 for row in rows]
        outcomes = [-(row.state == State.LEARNED) for row in rows]
        _queue(db, rows[0].campaign_id, rows, shown=-1, outcomes=outcomes, reward=rewards)


def side_of(row: DecisionRow) -> int:
    # Format 1 did not mark imports. Most lack a probability, or a window that a campaign can have.
    has_window = 0.5 < row.closes_at - row.decided_at < LONGEST_WINDOW + 1
    if row.import_id is not None or row.probability is None or not has_window:
        return events.IMPORT
    if row.proposal is not None:
        return events.SHADOW
    return events.HOLDOUT if row.holdout else events.POLICY


def _queue(
    db: Connection,
    campaign_id: int,
    rows: Sequence[DecisionRow],
    decisions: int = 0,
    **changes: Any,
) -> None:
    """`changes` are values for the fields of `events.EVENT` that the rows do not give."""
    numbers = np.frombuffer(bytearray().join(map(_described, rows)), events.EVENT)
    for name, values in changes.items():
        numbers[name] = values
    tasks, action_ids = [row.task for row in rows], [row.action_id for row in rows]
    events.append(db, campaign_id, tasks, action_ids, numbers, decisions)


def _described(row: DecisionRow) -> bytes:
    side = side_of(row)
    predicted = not (row.slot or row.warmup or side == events.IMPORT)
    return events.pack_description(
        side,
        row.slots or 1,
        predicted,
        row.proposal == row.candidate,
        row.was_best,
        row.decided_at,
        row.closes_at,
        row.expected_reward,
        row.regret or 0.0,
    )
