"""What the worker process does."""

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from enum import Enum, auto
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.policies.linear import fitting
from cobandit_server.policies.linear.policy import LinearPolicy
from cobandit_server.policies.runtimes import Runtimes
from cobandit_store import arrays, checkpoints
from cobandit_store.campaigns import CampaignRow
from cobandit_store.checkpoints import FAR_BEHIND, EstimateRow, Lag, SnapshotRow
from cobandit_store.chunks import Chunk
from cobandit_store.connection import Connection
from cobandit_store.errors import ConflictError

T = TypeVar("T")

MOST_TASKS = 20_000  # that a checkpoint considers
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
    for_the_engine: Sequence[str] = ()  # tasks whose estimates take the model that it has


class Place(NamedTuple):
    """Where a task is in one model's subspace."""

    task: str
    model_version: int
    weights: list[float]


def refit(db: Connection, row: CampaignRow, now: float) -> Generator[Chunk, None, bytes | None]:
    """Yields a snapshot's chunks, and gives the new model's arrays, or None if it is worse."""
    fit = _campaign(db, row).policy.refit(partial(read, db), row, now)
    if fit is None:
        return None
    yield from fit.chunks
    return fit.arrays


def checkpoint(
    db: Connection, row: CampaignRow, now: float, saved_before: float, seconds: float
) -> Checkpoint:
    """For the tasks that are furthest behind, as many as fit in the time."""
    deadline, room = time.monotonic() + seconds, CHECKPOINT_BYTES
    policy = _campaign(db, row).policy
    status = policy.status
    version = status.model_version
    lags = read(
        db, lambda db: checkpoints.out_of_date(db, row.id, version, saved_before, MOST_TASKS)
    )
    left = Left.NOTHING if len(lags) < MOST_TASKS else Left.SOME
    if not isinstance(policy, LinearPolicy):
        return Checkpoint([], [], left, [lag.task for lag in lags])
    snapshots: list[SnapshotRow] = []
    estimates: list[EstimateRow] = []
    for group in _groups(lags, fitting.tasks_at_once(status.dimension)):
        # Only between groups, so that no history is read in vain.
        if estimates and (room < 0 or time.monotonic() > deadline):
            far = group[0].outcomes > FAR_BEHIND
            return Checkpoint(snapshots, estimates, Left.FAR_BEHIND if far else Left.SOME)
        new_snapshots, new_estimates = fitting.checkpoint(
            partial(read, db), policy.state, group, now
        )
        snapshots += new_snapshots
        estimates += new_estimates
        room -= sum(len(s.rows) for s in new_snapshots) + sum(len(e.gram) for e in new_estimates)
    return Checkpoint(snapshots, estimates, left)


def nearest(db: Connection, campaign_id: int, own: Place, count: int) -> list[tuple[str, float]]:
    """Among the tasks whose estimates are saved under the same model."""
    saved = read(db, lambda db: checkpoints.weights(db, campaign_id, own.model_version))
    here = np.array(own.weights)
    distances = [
        (name, float(np.linalg.norm(arrays.unpack(weights) - here)))
        for name, weights in saved
        if name != own.task and len(weights) == here.nbytes > 0
    ]
    return sorted(distances, key=lambda pair: pair[1])[:count]


def read(db: Connection, query: Callable[[Connection], T]) -> T:
    """In a short transaction: a long one would keep SQLite from recycling its log."""
    for _ in range(2):
        with suppress(ConflictError), db.transaction(writes=False):
            return query(db)
    with db.transaction(writes=False):
        return query(db)


def _campaign(db: Connection, row: CampaignRow) -> Campaign:
    def load(db: Connection) -> Campaign:
        campaign = Campaign(db, row, Runtimes(), {})
        campaign.catch_up(db, row)
        return campaign

    return read(db, load)


def _groups(lags: Sequence[Lag], most: int) -> Iterator[Sequence[Lag]]:
    """Tasks to read together: the fewer, the further they are behind."""
    start = 0
    while start < len(lags):
        size = min(1 + FAR_BEHIND // max(lags[start].outcomes, 1), most)
        yield lags[start : start + size]
        start += size
