"""Saves tasks' snapshots and estimates. The log alone is enough to recover: these make it quick."""

from cobandit_server.background import jobs
from cobandit_server.background.jobs import Left
from cobandit_server.background.worker import Worker
from cobandit_server.core.session import Session
from cobandit_server.engine import Engine
from cobandit_store import checkpoints
from cobandit_store.campaigns import CampaignRow

SAVE_EVERY = 60.0  # seconds, for a task that keeps learning and is not far behind
STEP_SECONDS = 0.3  # a refit may have to wait this long


async def save_some(engine: Engine, worker: Worker, name: str, older_than: float) -> Left:
    """Saves tasks that are far behind or were last saved `older_than` seconds ago, for one step."""
    async with worker.turn:
        row, now = await _look(engine, name)
        found = await worker.run(jobs.checkpoint, row, now, now - older_than, STEP_SECONDS)

    def save(session: Session) -> Left:
        campaign = session.campaign(name)
        if (campaign.id, campaign.row.revision) != (row.id, row.revision):
            return Left.SOME  # a task may have been erased meanwhile
        campaign.advance(session.db)
        checkpoints.save(session.db, found.snapshots, found.estimates)
        return found.left

    return await engine.upkeep(save) if found.estimates else found.left


async def save_all(engine: Engine, worker: Worker, name: str) -> None:
    """As far as a few steps go."""
    for _ in range(5):
        if await save_some(engine, worker, name, older_than=0.0) is Left.NOTHING:
            break


async def _look(engine: Engine, name: str) -> tuple[CampaignRow, float]:
    return await engine.upkeep(lambda s: (s.campaign(name).row, s.now), writes=False)
