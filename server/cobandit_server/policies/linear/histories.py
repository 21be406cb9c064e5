"""Loads tasks' histories from the store: the last snapshot, then the tail of the log."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count, takewhile

from cobandit_learning.linear.history import FIRST_COMPACTION_POINT, History, Outcome
from cobandit_learning.linear.sufficient_statistics import SufficientStatistics
from cobandit_server.policies.linear.state import SharedState
from cobandit_store import checkpoints, decisions, detached
from cobandit_store.arrays import pack, unpack
from cobandit_store.checkpoints import SnapshotRow
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionRow
from cobandit_store.detached import DetachedRow
from cobandit_store.errors import ConflictError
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
    found: dict[str, dict[int, Outcome]] = {task: {} for task in behind}
    for task, position, features, target, weight, time in decisions.outcomes_after(
        db, state.id, behind.items()
    ):
        found[task][position] = Outcome(state.unpack_features(features), target, weight, time)

    def tail(task: str) -> list[Outcome]:
        positions = takewhile(found[task].__contains__, count(behind[task] + 1))
        return [found[task][position] for position in positions]

    tails = {task: tail(task) for task in behind}
    short = {task: at for task, at in behind.items() if at + len(tails[task]) < learned[task]}
    for row in detached.after(db, state.id, short.items()):
        vector = state.unpack_features(row.features)
        found[row.task][row.position] = Outcome(vector, row.target, row.weight, row.decided_at)
    for task, outcomes in (tails | {task: tail(task) for task in short}).items():
        if behind[task] + len(outcomes) < learned[task]:
            raise ConflictError("the log was pruned up to a later snapshot")
        histories[task].extend(outcomes)


def detach(db: Connection, state: SharedState, rows: Sequence[DecisionRow]) -> None:
    """Keeps what histories and refits still need of outcomes that are to leave the log."""
    saved = checkpoints.positions(db, state.id, {row.task for row in rows})
    kept = []
    for row in rows:
        position, target, weight = row.position or 0, row.target or 0.0, row.weight or 0.0
        raw = row.reward if state.algorithm.fits_raw_rewards and not weight else None
        if raw is not None or position > saved.get(row.task, 0):
            learned = row.features, target, weight, row.decided_at, raw
            kept.append(DetachedRow(state.id, row.task, position, *learned))
    detached.save(db, kept)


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
    )


def restored(state: SharedState, row: SnapshotRow) -> History:
    compacted = SufficientStatistics(unpack(row.rows).reshape(-1, row.dimension + 2), row.outcomes)
    return History(compacted, row.position, row.settled_at, state.settings.half_life)
