"""Tells the statistics of each change to the log, in the transaction that makes it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cobandit_learning.arrays import Vector
from cobandit_store import events
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionRow, State


def shown(db: Connection, rows: Sequence[DecisionRow]) -> None:
    """One that is deferred counts when it is activated."""
    rows = [row for row in rows if not row.deferred]
    numbers = _describe(rows)
    numbers["shown"] = 1
    _queue(db, rows, numbers)


def learned(db: Connection, rows: Sequence[DecisionRow], rewards: Vector, last: int) -> None:
    """`last` is the number of the last of these outcomes."""
    numbers = _describe(rows)
    numbers["outcomes"], numbers["reward"] = 1, rewards
    numbers["number"] = np.arange(last - len(rows), last) + 1
    _queue(db, rows, numbers)


def withdrawn(db: Connection, rows: Sequence[DecisionRow]) -> None:
    """Cancelled or erased. The rows are as they stood before."""
    rows = [row for row in rows if row.state != State.CANCELLED and not row.deferred]
    numbers = _describe(rows)
    numbers["shown"], numbers["reward"] = -1, [row.reward or 0.0 for row in rows]
    numbers["outcomes"] = [-(row.state == State.LEARNED) for row in rows]
    _queue(db, rows, numbers)


def side_of(row: DecisionRow) -> int:
    if row.import_id is not None:
        return events.IMPORT
    if row.proposal is not None:
        return events.SHADOW
    return events.HOLDOUT if row.holdout else events.POLICY


def _describe(rows: Sequence[DecisionRow]) -> NDArray[Any]:
    return np.array(
        [
            (
                *(0, 0, side_of(row), row.slots or 1),
                not (row.slot or row.warmup) and row.import_id is None,
                row.proposal == row.candidate,
                *(row.decided_at, row.closes_at, 0.0, row.expected_reward, row.regret or 0.0, 0),
            )
            for row in rows
        ],
        events.EVENT,
    )


def _queue(db: Connection, rows: Sequence[DecisionRow], numbers: NDArray[Any]) -> None:
    if rows:
        events.append(db, rows[0].campaign_id, [(row.task, row.action_id) for row in rows], numbers)
