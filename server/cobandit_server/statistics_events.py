"""Tells the statistics of each change to the log, in the transaction that makes it."""

from collections.abc import Sequence
from itertools import compress
from operator import eq
from typing import Any

import numpy as np

from cobandit_learning.arrays import Vector
from cobandit_server.settings import LONGEST_WINDOW
from cobandit_store import events
from cobandit_store.columns import Columns
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionRow, State, by_column

_TELL_THE_SIDE = "decided_at", "closes_at", "import_id", "probability", "proposal", "holdout"


def shown(db: Connection, slots: Columns, decisions: int = 0) -> None:
    """A deferred one counts when it is activated. `decisions` go to the campaign's count."""
    if not slots.rows:
        return
    numbers, tasks, ids = _events(slots, shown=1), slots.each("task"), slots.each("action_id")
    if any(deferred := slots.each("deferred")):
        active = [not each for each in deferred]
        numbers = numbers[active]
        tasks, ids = list(compress(tasks, active)), list(compress(ids, active))
    events.append(db, slots.narrowed("campaign_id"), tasks, ids, numbers, decisions)


def learned(db: Connection, slots: Columns, rewards: Vector, last: int, *, imported: bool) -> None:
    """`last` is the number of the last of these outcomes. An import also counts them as shown."""
    numbers = np.arange(last - slots.rows, last) + 1
    _queue(db, slots, shown=imported, outcomes=1, reward=rewards, number=numbers)


def withdrawn(db: Connection, rows: Sequence[DecisionRow]) -> None:
    """Cancelled or erased. The rows are as they stood before."""
    if rows := [row for row in rows if row.state != State.CANCELLED and not row.deferred]:
        rewards = [row.reward or 0.0 for row in rows]
        outcomes = [-(row.state == State.LEARNED) for row in rows]
        _queue(db, by_column(rows), shown=-1, outcomes=outcomes, reward=rewards)


def side_of(row: DecisionRow) -> int:
    return _side(*(getattr(row, name) for name in _TELL_THE_SIDE))


def _side(
    decided_at: float,
    closes_at: float,
    import_id: str | None,
    probability: float | None,
    proposal: int | None,
    holdout: bool,
) -> int:
    # Format 1 did not mark imports. Most lack a probability, or a window that a campaign can have.
    has_window = 0.5 < closes_at - decided_at < LONGEST_WINDOW + 1
    if import_id is not None or probability is None or not has_window:
        return events.IMPORT
    if proposal is not None:
        return events.SHADOW
    return events.HOLDOUT if holdout else events.POLICY


def _queue(db: Connection, slots: Columns, **changes: Any) -> None:
    names = slots.each("task"), slots.each("action_id")
    events.append(db, slots.narrowed("campaign_id"), *names, _events(slots, **changes))


def _events(slots: Columns, **changes: Any) -> Any:
    """`changes` are values for the fields of `events.EVENT` that the slots do not give."""
    each = slots.each
    sides = list(map(_side, *map(each, _TELL_THE_SIDE)))
    predicted = [
        not (slot or warmup or side == events.IMPORT)
        for slot, warmup, side in zip(each("slot"), each("warmup"), sides, strict=True)
    ]
    described = map(
        events.pack_description,
        sides,
        [length or 1 for length in each("slots")],
        predicted,
        map(eq, each("proposal"), each("candidate")),
        *map(each, ("was_best", "decided_at", "closes_at", "expected_reward")),
        [regret or 0.0 for regret in each("regret")],
    )
    numbers = np.frombuffer(bytearray().join(described), events.EVENT)
    for name, values in changes.items():
        numbers[name] = values
    return numbers
