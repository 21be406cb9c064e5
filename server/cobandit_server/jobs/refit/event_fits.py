"""Fits the recommender to a campaign's events when that is due."""

from dataclasses import dataclass

from cobandit_learning.collaborative import fitting
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.jobs.refit import event_fitting
from cobandit_server.jobs.refit.leased_fits import LEASE_SECONDS, Ending, LeasedFits, SaveChunk
from cobandit_server.jobs.refit.loading import Loader
from cobandit_server.jobs.refit.worker import Worker
from cobandit_store import chunks, recommenders
from cobandit_store.campaigns import CampaignRow
from cobandit_store.chunks import Kind
from cobandit_store.connection import Connection
from cobandit_store.recommenders import RecommenderRow

LONGEST_WAIT = 3600.0  # seconds, for any new event or change of the catalogue


def is_due(db: Connection, campaign: Campaign, now: float, *, is_awaited: bool = False) -> bool:
    row = campaign.row
    if not row.last_event or campaign.restrictions.erasing:
        return False
    last = recommenders.find(db, row.origin)
    if last.event_erasures < row.event_erasures or fitting.is_fit_due(
        last.last_event, row.last_event
    ):
        return True
    is_late = now - last.fitted_at > LONGEST_WAIT
    if last.catalogue_revision != row.catalogue_revision:
        return is_awaited or is_late or not last.catalogue_revision
    return is_late and last.last_event < row.last_event


def knows_erased_events(db: Connection, row: CampaignRow) -> bool:
    return recommenders.find(db, row.origin).event_erasures < row.event_erasures


def drop_old_chunk(session: Session, campaign: Campaign) -> bool:
    row = campaign.row
    return chunks.delete_an_old_one(session.db, row.origin, {Kind.RECOMMENDER: row.recommender})


class EventFitter(LeasedFits):
    SUBJECT, REST = "the fit of the events", 4.0
    _drop_old_chunk = staticmethod(drop_old_chunk)

    def __init__(self, engine: Engine, worker: Worker, loader: Loader) -> None:
        super().__init__(engine, worker)
        self._loader = loader

    async def catch_up(self, name: str) -> None:
        """Until no fit is due on the events that there were at the call, and the last is loaded."""
        wanted: CampaignRow | None = None
        while True:
            row, last, due = await self._engine.call_on(name, _look, writes=False)
            wanted = wanted or row
            if not due or _covers(last, wanted):
                break
            await self._fit_now(name)
        if row.recommender:
            await self._loader.renew_recommender(name)

    def _take_lease(
        self, session: Session, campaign: Campaign, *, is_awaited: bool
    ) -> "_EventFit | None":
        db, now = session.db, session.now
        campaign.lock(db)
        last = recommenders.find(db, campaign.row.origin)
        if last.lease_until > now or not is_due(db, campaign, now, is_awaited=is_awaited):
            return None
        leased = last._replace(lease_epoch=last.lease_epoch + 1, lease_until=now + LEASE_SECONDS)
        recommenders.save(db, leased)
        return _EventFit(campaign.row, leased)


@dataclass
class _EventFit:
    row: CampaignRow  # as it was when the fit began
    leased: RecommenderRow
    chunks: int = 0

    @property
    def filed_under(self) -> tuple[int, int]:
        return self.leased.origin, self.leased.lease_epoch

    def extend(self, db: Connection, until: float) -> bool:
        stored = recommenders.find(db, self.leased.origin)
        if is_held := stored.lease_epoch == self.leased.lease_epoch:
            recommenders.save(db, stored._replace(lease_until=until))
        return is_held

    async def work(self, engine: Engine, worker: Worker, save: SaveChunk) -> None:
        self.chunks = await worker.stream(event_fitting.fit, save, self.row, self.leased)

    def publish(self, session: Session, campaign: Campaign) -> Ending:
        row, epoch = self.row, self.leased.lease_epoch
        known = row.last_event, row.event_erasures, row.catalogue_revision
        fitted = RecommenderRow(row.origin, epoch + 1, 0.0, epoch, self.chunks, session.now, *known)
        recommenders.save(session.db, fitted)
        campaign.add_counts(session.db, recommender=epoch - campaign.row.recommender)
        return Ending.PUBLISHED


def _look(session: Session, campaign: Campaign) -> tuple[CampaignRow, RecommenderRow, bool]:
    db, row = session.db, campaign.row
    due = is_due(db, campaign, session.now, is_awaited=True)
    return row, recommenders.find(db, row.origin), due


def _covers(last: RecommenderRow, row: CampaignRow) -> bool:
    return (
        last.last_event >= row.last_event
        and last.event_erasures >= row.event_erasures
        and last.catalogue_revision >= row.catalogue_revision
    )
