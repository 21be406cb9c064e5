"""What the worker process does."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from enum import Enum, auto
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from cobandit_learning.history import Evidence, History, Outcome
from cobandit_learning.policy import Sample
from cobandit_server.core import histories
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.learners import Learner
from cobandit_store import arrays, checkpoints, decisions, tasks
from cobandit_store.campaigns import CampaignRow, Demand
from cobandit_store.checkpoints import FAR_BEHIND, EstimateRow, Lag, SnapshotRow
from cobandit_store.connection import Connection
from cobandit_store.errors import ConflictError

T = TypeVar("T")

MOST_TASKS = 20_000  # that a refit is offered, or a checkpoint considers
CELLS_AT_ONCE = 1 << 18  # of full histories in memory
CHECKPOINT_BYTES = 4 << 20  # written in one commit, which calls wait behind


class Left(Enum):
    """What a checkpoint did not get to."""

    NOTHING = auto()
    SOME = auto()
    FAR_BEHIND = auto()


class Checkpoint(NamedTuple):
    snapshots: list[SnapshotRow]
    estimates: list[EstimateRow]
    left: Left


def refit(db: Connection, row: CampaignRow, now: float) -> bytes | None:
    """The new model's arrays, or None if it is worse."""
    campaign = _campaign(db, row)
    policy, moment = campaign.settings.policy, campaign.moment(now)
    names = _read(db, lambda: tasks.latest(db, row.id, MOST_TASKS))
    if policy.fits_raw_rewards:
        evidence = ((name, _read(db, partial(_raw, db, campaign, name))) for name in names)
    else:
        found = _histories(db, campaign, names)
        evidence = ((name, each.evidence(campaign.dimension, moment)) for name, each in found)
    sample = Sample(
        campaign.dimension,
        evidence,
        campaign.actions.every(moment)[:, 1:],
        from_scratch=row.refit_demand == Demand.FROM_SCRATCH,
    )
    model = policy.refit(campaign.model, sample)
    return arrays.pack_named(model.arrays()) if model else None


def checkpoint(
    db: Connection, row: CampaignRow, now: float, saved_before: float, seconds: float
) -> Checkpoint:
    """For the tasks that are furthest behind, as many as fit in the time."""
    deadline, room = time.monotonic() + seconds, CHECKPOINT_BYTES
    campaign = _campaign(db, row)
    version, moment = campaign.model_version, campaign.moment(now)
    lags = _read(db, lambda: checkpoints.out_of_date(db, row.id, version, saved_before, MOST_TASKS))
    snapshots: list[SnapshotRow] = []
    estimates: list[EstimateRow] = []
    for group in _groups(lags, _tasks_at_once(campaign)):
        # Only between groups, so that no history is read in vain.
        if estimates and (room < 0 or time.monotonic() > deadline):
            far = group[0].outcomes > FAR_BEHIND
            return Checkpoint(snapshots, estimates, Left.FAR_BEHIND if far else Left.SOME)
        saved = {lag.task: lag.snapshot_position for lag in group}
        for name, history in _histories(db, campaign, list(saved)):
            if history.settled_position > saved[name]:
                snapshots.append(histories.snapshot(campaign, name, history))
                room -= len(snapshots[-1].rows)
            weights, gram = map(arrays.pack, Learner(history).belief(campaign, moment).estimate())
            position = history.position
            estimates.append(EstimateRow(row.id, name, position, version, now, weights, gram))
            room -= len(gram)
    return Checkpoint(snapshots, estimates, Left.NOTHING if len(lags) < MOST_TASKS else Left.SOME)


def nearest(
    db: Connection, row: CampaignRow, now: float, task: str, count: int
) -> list[tuple[str, float]]:
    """Among the tasks whose estimates are saved under the current model."""
    campaign = _campaign(db, row)
    saved = _read(db, lambda: checkpoints.weights(db, row.id, campaign.model_version))
    distances = []
    for _, history in _histories(db, campaign, [task]):
        own = Learner(history).belief(campaign, campaign.moment(now)).estimate().weights
        for name, weights in saved:
            if name != task and len(weights) == own.nbytes > 0:
                distances.append((name, float(np.linalg.norm(arrays.unpack(weights) - own))))
    return sorted(distances, key=lambda pair: pair[1])[:count]


def _read(db: Connection, query: Callable[[], T]) -> T:
    """In a short transaction: a long one would keep SQLite from recycling its log."""
    for _ in range(2):
        with suppress(ConflictError), db.transaction(writes=False):
            return query()
    with db.transaction(writes=False):
        return query()


def _campaign(db: Connection, row: CampaignRow) -> Campaign:
    def load() -> Campaign:
        campaign = Campaign(row)
        campaign.catch_up(db, row)
        return campaign

    return _read(db, load)


def _tasks_at_once(campaign: Campaign) -> int:
    return min(max(1, CELLS_AT_ONCE // (campaign.dimension + 2) ** 2), 16)


def _groups(lags: Sequence[Lag], most: int) -> Iterator[Sequence[Lag]]:
    """Tasks to read together: the fewer, the further they are behind."""
    start = 0
    while start < len(lags):
        size = min(1 + FAR_BEHIND // max(lags[start].outcomes, 1), most)
        yield lags[start : start + size]
        start += size


def _histories(
    db: Connection, campaign: Campaign, names: Sequence[str]
) -> Iterator[tuple[str, History]]:
    def load(some: Sequence[str]) -> dict[str, History]:
        return histories.load(db, campaign, tasks.find(db, campaign.id, some).values())

    step = _tasks_at_once(campaign)
    for start in range(0, len(names), step):
        some = names[start : start + step]
        found = _read(db, partial(load, some))
        yield from ((name, found[name]) for name in some if name in found)


def _raw(db: Connection, campaign: Campaign, task: str) -> Evidence:
    outcomes = [
        Outcome(campaign.unpack_features(features), reward, 1.0, 0.0)
        for features, reward in decisions.unweighted(db, campaign.id, task)
    ]
    return histories.empty(campaign).evidence_of(outcomes, campaign.dimension, 0.0)
