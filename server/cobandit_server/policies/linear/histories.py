"""Loads tasks' histories from the store: the last snapshot, then the examples since."""

from collections.abc import Iterable, Mapping
from itertools import groupby

import numpy as np

from cobandit_learning.linear.history import FIRST_COMPACTION_POINT, History, Huge, Outcome
from cobandit_learning.linear.sufficient_statistics import SufficientStatistics
from cobandit_server.policies.linear.state import SharedState
from cobandit_store import checkpoints, examples
from cobandit_store.arrays import pack, pack_named, unpack, unpack_named
from cobandit_store.checkpoints import SnapshotRow
from cobandit_store.connection import Connection
from cobandit_store.errors import ConflictError
from cobandit_store.examples import ExampleRow
from cobandit_store.tasks import TaskRow


def empty(state: SharedState) -> History:
    return History(SufficientStatistics.empty(state.dimension), 0, 0.0, state.settings.half_life)


def load(db: Connection, state: SharedState, tasks: Iterable[TaskRow]) -> dict[str, History]:
    learned = {row.task: row.learned for row in tasks}
    compacted = [task for task, outcomes in learned.items() if outcomes >= FIRST_COMPACTION_POINT]
    snapshots = checkpoints.find_snapshots(db, state.id, compacted)
    found = {
        task: restored(state, snapshots[task]) if task in snapshots else empty(state)
        for task in learned
    }
    catch_up(db, state, found, learned)
    return found


def catch_up(
    db: Connection, state: SharedState, histories: Mapping[str, History], learned: Mapping[str, int]
) -> None:
    """Brings each history to at least its `learned` outcomes."""
    behind = {task: h.position for task, h in histories.items() if h.position < learned[task]}
    rows = examples.in_spans(
        db, state.id, [(task, at, examples.END) for task, at in behind.items()]
    )
    tails = {task: list(own) for task, own in groupby(rows, lambda row: row.task)}
    for task, at in behind.items():
        tail = tails.get(task, [])
        if at + len(tail) < learned[task] or tail[-1].position != at + len(tail):
            raise ConflictError("the log was pruned up to a later snapshot")
        histories[task].extend([outcome(state, row) for row in tail])


def outcome(state: SharedState, row: ExampleRow) -> Outcome:
    return Outcome(state.unpack_features(row.features), row.target, row.weight, row.decided_at)


def detach(db: Connection, state: SharedState, rows: Iterable[ExampleRow]) -> None:
    """Keeps what histories and refits still need of those that leave the log: only numbers."""
    rows, kept, covered = list(rows), [], []
    saved = checkpoints.positions(db, state.id, {row.task for row in rows})
    for row in rows:
        raw = row.reward if state.algorithm.fits_raw_rewards and not row.weight else None
        if raw is not None or row.position > saved.get(row.task, 0):
            kept.append(row._replace(reward=raw, action_id=None, note=b""))
        else:
            covered.append(row)
    examples.save(db, state.id, kept)
    examples.delete(db, state.id, covered)


def snapshot(state: SharedState, task: str, history: History) -> SnapshotRow:
    compacted = history.compacted
    return SnapshotRow(
        state.id,
        task,
        history.compacted_position,
        history.compacted_at,
        compacted.count,
        compacted.dimension,
        pack(compacted.rows),
        _packed(history.huge) if history.huge else None,
    )


def restored(state: SharedState, row: SnapshotRow) -> History:
    compacted = SufficientStatistics(unpack(row.rows).reshape(-1, row.dimension + 2), row.outcomes)
    history = History(compacted, row.position, row.settled_at, state.settings.half_life)
    if row.huge:
        history.huge = _unpacked(row.huge)
    return history


def _packed(huge: Mapping[int, Huge]) -> bytes:
    rows = {str(size): each.statistics.rows for size, each in huge.items()}
    counts = [(size, each.outcomes, each.statistics.count) for size, each in huge.items()]
    return pack_named({"counts": np.array(counts), **rows})


def _unpacked(data: bytes) -> dict[int, Huge]:
    arrays = unpack_named(data)
    return {
        int(size): Huge(SufficientStatistics(arrays[str(int(size))], count), int(outcomes))
        for size, outcomes, count in arrays["counts"].tolist()
    }
