"""Fits a campaign's model again when that is due."""

from dataclasses import dataclass

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.jobs.refit import worker_calls
from cobandit_server.jobs.refit.leased_fits import LEASE_SECONDS, Ending, LeasedFits, SaveChunk
from cobandit_server.jobs.refit.loading import prepare
from cobandit_server.jobs.refit.worker import Worker
from cobandit_server.metrics import Metrics
from cobandit_server.policies.policy import Preparation
from cobandit_store import chunks, models
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection


def drop_old_chunk(session: Session, campaign: Campaign) -> bool:
    return chunks.delete_an_old_one(session.db, campaign.id, campaign.status.epochs)


class Refitter(LeasedFits):
    SUBJECT = "the refit"
    _drop_old_chunk = staticmethod(drop_old_chunk)

    def __init__(self, engine: Engine, worker: Worker, metrics: Metrics) -> None:
        super().__init__(engine, worker)
        self._metrics = metrics

    async def catch_up(self, name: str) -> int:
        """The model's version, once no refit is due on the outcomes that there were at the call."""
        wanted: int | None = None
        while True:
            row, due = await self._engine.call_on(name, _look, writes=False)
            is_covered = wanted is not None and row.fitted_learned >= wanted
            if not due or (is_covered and not row.refit_demand):
                return row.model_version
            wanted = row.learned if wanted is None else wanted
            await self._fit_now(name)

    def _take_lease(
        self, session: Session, campaign: Campaign, *, is_awaited: bool
    ) -> "_Refit | None":
        now = session.now
        if campaign.row.lease_until > now or not campaign.refit_due(now):
            return None
        row = models.take_lease(session.db, campaign.row, now, now + LEASE_SECONDS)
        return row and _Refit(row, now, campaign.remembered(now) + row.learned - row.fitted_learned)

    async def _is_long(self, name: str) -> bool:
        return await self._engine.maintain(
            lambda session: session.campaign(name).status.refit_is_long, writes=False
        )

    async def _count(self, name: str, ending: Ending, seconds: float) -> None:
        def count(session: Session) -> None:
            campaign = session.campaign(name)
            session.report(campaign, lambda metrics: metrics.count_refit(ending))
            session.report(campaign, campaign.show)

        self._metrics.refit_seconds.observe(seconds)
        await self._engine.maintain(count, writes=False)


@dataclass
class _Refit:
    leased: CampaignRow
    now: float
    weight: float  # of all its outcomes
    arrays: bytes | None = None  # unless the new model is worse
    prepared: Preparation | None = None

    @property
    def filed_under(self) -> tuple[int, int]:
        return self.leased.id, self.leased.lease_epoch

    def extend(self, db: Connection, until: float) -> bool:
        return models.extend_lease(db, self.leased, until)

    async def work(self, engine: Engine, worker: Worker, save: SaveChunk) -> None:
        self.arrays = await worker.stream(worker_calls.refit, save, self.leased, self.now)
        if self.arrays:  # meanwhile the old model answers
            self.prepared = await prepare(engine, self.leased.name, self.arrays)

    def publish(self, session: Session, campaign: Campaign) -> Ending:
        models.finish_refit(session.db, self.leased, self.arrays, self.weight, self.now)
        campaign.catch_up(session.db, session.row(campaign.name))
        if self.prepared:
            self.prepared.hand_over()
        return Ending.PUBLISHED if self.arrays else Ending.WORSE


def _look(session: Session, campaign: Campaign) -> tuple[CampaignRow, bool]:
    """No caller waits for a long refit, unless it was demanded."""
    row = campaign.row
    is_awaited = bool(row.refit_demand) or not campaign.status.refit_is_long
    return row, is_awaited and campaign.refit_due(session.now)
