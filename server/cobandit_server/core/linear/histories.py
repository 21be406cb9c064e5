"""Tasks' histories out of the store: the last snapshot, then the tail of the log."""

from collections.abc import Iterable, Mapping

from cobandit_learning.history import FIRST_MILESTONE, Evidence, History, Outcome
from cobandit_server.core.linear.state import SharedState
from cobandit_store import checkpoints, decisions
from cobandit_store.arrays import pack, unpack
from cobandit_store.checkpoints import SnapshotRow
from cobandit_store.connection import Connection
from cobandit_store.errors import ConflictError
from cobandit_store.tasks import TaskRow


def empty(state: SharedState) -> History:
    return History(Evidence.empty(state.dimension), 0, 0.0, state.settings.half_life)


def load(db: Connection, state: SharedState, tasks: Iterable[TaskRow]) -> dict[str, History]:
    learned = {row.task: row.learned for row in tasks}
    settled = [task for task, count in learned.items() if count >= FIRST_MILESTONE]
    snapshots = checkpoints.find_snapshots(db, state.id, settled)
    found = {
        task: _restored(state, snapshots[task]) if task in snapshots else empty(state)
        for task in learned
    }
    catch_up(db, state, found, learned)
    return found


def catch_up(
    db: Connection, state: SharedState, histories: Mapping[str, History], learned: Mapping[str, int]
) -> None:
    """Brings each history to at least its `learned` outcomes."""
    behind = {task: h.position for task, h in histories.items() if h.position < learned[task]}
    tails: dict[str, list[Outcome]] = {task: [] for task in behind}
    for task, position, features, *rest in decisions.outcomes_after(db, state.id, behind.items()):
        if position == behind[task] + len(tails[task]) + 1:
            tails[task].append(Outcome(state.unpack_features(features), *rest))
    for task, tail in tails.items():
        if behind[task] + len(tail) < learned[task]:
            raise ConflictError("the log was pruned up to a later snapshot")
        histories[task].extend(tail)


def snapshot(state: SharedState, task: str, history: History) -> SnapshotRow:
    settled = history.settled
    return SnapshotRow(
        state.id,
        task,
        history.settled_position,
        history.settled_at,
        settled.count,
        settled.dimension,
        pack(settled.rows),
    )


def _restored(state: SharedState, row: SnapshotRow) -> History:
    settled = Evidence(unpack(row.rows).reshape(-1, row.dimension + 2), row.outcomes)
    return History(settled, row.position, row.settled_at, state.settings.half_life)
