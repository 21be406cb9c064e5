"""Tasks' histories out of the store: the last snapshot, then the tail of the log."""

from collections.abc import Iterable, Mapping

from cobandit_learning.history import FIRST_MILESTONE, Evidence, History, Outcome
from cobandit_server.core.campaign import Campaign
from cobandit_store import checkpoints, decisions
from cobandit_store.arrays import pack, unpack
from cobandit_store.checkpoints import SnapshotRow
from cobandit_store.connection import Connection
from cobandit_store.errors import ConflictError
from cobandit_store.tasks import TaskRow


def empty(campaign: Campaign) -> History:
    return History(Evidence.empty(campaign.dimension), 0, 0.0, campaign.settings.half_life)


def load(db: Connection, campaign: Campaign, tasks: Iterable[TaskRow]) -> dict[str, History]:
    learned = {row.task: row.learned for row in tasks}
    settled = [task for task, count in learned.items() if count >= FIRST_MILESTONE]
    snapshots = checkpoints.find_snapshots(db, campaign.id, settled)
    found = {
        task: _restored(campaign, snapshots[task]) if task in snapshots else empty(campaign)
        for task in learned
    }
    catch_up(db, campaign, found, learned)
    return found


def catch_up(
    db: Connection, campaign: Campaign, histories: Mapping[str, History], learned: Mapping[str, int]
) -> None:
    """Brings each history to at least its `learned` outcomes."""
    behind = {task: h.position for task, h in histories.items() if h.position < learned[task]}
    tails: dict[str, list[Outcome]] = {task: [] for task in behind}
    for task, position, features, *rest in decisions.outcomes_after(
        db, campaign.id, behind.items()
    ):
        if position == behind[task] + len(tails[task]) + 1:
            tails[task].append(Outcome(campaign.unpack_features(features), *rest))
    for task, tail in tails.items():
        if behind[task] + len(tail) < learned[task]:
            raise ConflictError("the log was pruned up to a later snapshot")
        histories[task].extend(tail)


def snapshot(campaign: Campaign, task: str, history: History) -> SnapshotRow:
    settled = history.settled
    return SnapshotRow(
        campaign.id,
        task,
        history.settled_position,
        history.settled_at,
        settled.count,
        settled.dimension,
        pack(settled.rows),
    )


def _restored(campaign: Campaign, row: SnapshotRow) -> History:
    settled = Evidence(unpack(row.rows).reshape(-1, row.dimension + 2), row.outcomes)
    return History(settled, row.position, row.settled_at, campaign.settings.half_life)
