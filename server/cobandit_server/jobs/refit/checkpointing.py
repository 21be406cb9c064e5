"""Saves tasks' snapshots and estimates. The log alone is enough to recover: these make it quick."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.jobs.refit import worker_calls
from cobandit_server.jobs.refit.loading import Loader
from cobandit_server.jobs.refit.worker import Worker
from cobandit_server.jobs.refit.worker_calls import Left, Place
from cobandit_store import checkpoints, tasks
from cobandit_store.campaigns import CampaignRow
from cobandit_store.checkpoints import EstimateRow, SnapshotRow

SAVE_EVERY = 60.0  # seconds, for a task that keeps learning and is not far behind
STEP_SECONDS = 0.3  # a refit may have to wait this long
TASKS_A_STEP = 32  # whose estimates the engine works out between calls


class _Seen(NamedTuple):
    row: CampaignRow
    timeline: int
    now: float
    is_erasing: bool
    is_deciding: bool


class Checkpointer:
    def __init__(self, engine: Engine, worker: Worker, loader: Loader) -> None:
        self._engine, self._worker, self._loader = engine, worker, loader

    async def save_some(self, name: str, older_than: float) -> Left:
        """Saves tasks that are far behind or were last saved `older_than` seconds ago: one step."""
        async with self._worker.turn:
            seen = await self._engine.maintain(partial(_look, name), writes=False)
            if seen.is_erasing:
                return Left.SOME
            found = await self._worker.run(
                worker_calls.checkpoint, seen.row, seen.now, seen.now - older_than, STEP_SECONDS
            )
        if found.estimates and not await self._save(seen, found.snapshots, found.estimates):
            return Left.SOME
        if found.for_the_engine and older_than and not seen.is_deciding:
            return Left.SOME  # or an import would have the model learn along for these alone
        for start in range(0, len(found.for_the_engine), TASKS_A_STEP):
            some = found.for_the_engine[start : start + TASKS_A_STEP]
            if not await self._save(
                seen, [], await self._loader.when_ready(name, partial(_estimates, some))
            ):
                return Left.SOME
        return found.left

    async def save_most(self, name: str) -> None:
        """As far as a few steps go."""
        for _ in range(5):
            if await self.save_some(name, older_than=0.0) is Left.NOTHING:
                break

    async def nearest(self, campaign_id: int, own: Place, count: int) -> list[tuple[str, float]]:
        """Among the tasks that are saved, with their distances."""
        async with self._worker.turn:
            return await self._worker.run(worker_calls.nearest, campaign_id, own, count)

    async def _save(
        self, seen: _Seen, snapshots: list[SnapshotRow], estimates: list[EstimateRow]
    ) -> bool:
        def save(session: Session) -> bool:
            campaign = session.campaign(seen.row.name)
            now_at = session.timeline, campaign.id, campaign.row.revision
            if now_at != (seen.timeline, seen.row.id, seen.row.revision):
                return False  # something may have been erased or lost meanwhile
            campaign.lock(session.db)
            checkpoints.save(session.db, snapshots, estimates)
            return True

        return await self._engine.maintain(save)


def _look(name: str, session: Session) -> _Seen:
    campaign = session.campaign(name)
    states = campaign.restrictions.erasing, campaign.decided_here > 0
    return _Seen(campaign.row, session.timeline, session.now, *states)


def _estimates(names: Sequence[str], session: Session, campaign: Campaign) -> list[EstimateRow]:
    rows, now = tasks.find(session.db, campaign.id, names), session.now
    version = campaign.status.model_version
    found = campaign.policy.estimate(session.db, list(rows), now)
    return [
        EstimateRow.of(campaign.id, row.task, row.learned, version, now, *estimate)
        for row, estimate in zip(rows.values(), found, strict=True)
    ]
