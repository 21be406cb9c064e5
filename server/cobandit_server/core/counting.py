"""Tells the statistics of each change to the log, in the transaction that makes it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cobandit_learning.arrays import Vector
from cobandit_server.settings import LONGEST_WINDOW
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
    # Format 1 did not mark imports. Most lack a probability, or a window that a campaign can have.
    has_window = 0.5 < row.closes_at - row.decided_at < LONGEST_WINDOW + 1
    if row.import_id is not None or row.probability is None or not has_window:
        return events.IMPORT
    if row.proposal is not None:
        return events.SHADOW
    return events.HOLDOUT if row.holdout else events.POLICY


def _describe(rows: Sequence[DecisionRow]) -> NDArray[Any]:
    return np.array(
        [
            (
                *(0, 0, side, row.slots or 1),
                not (row.slot or row.warmup) and side != events.IMPORT,
                *(row.proposal == row.candidate, bool(row.was_best)),
                *(row.decided_at, row.closes_at, 0.0, row.expected_reward, row.regret or 0.0, 0),
            )
            for row, side in zip(rows, map(side_of, rows), strict=True)
        ],
        events.EVENT,
    )


def _queue(db: Connection, rows: Sequence[DecisionRow], numbers: NDArray[Any]) -> None:
    if rows:
        events.append(db, rows[0].campaign_id, [(row.task, row.action_id) for row in rows], numbers)
