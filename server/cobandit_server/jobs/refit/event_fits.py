"""Fits the recommender to a campaign's events, one replica at a time, and publishes it whole."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

from grpc import StatusCode

from cobandit_learning.collaborative import fitting
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.jobs.refit import event_fitting
from cobandit_server.jobs.refit.loading import Loader
from cobandit_server.jobs.refit.refits import LEASE_SECONDS, REST_AFTER_FAILURE
from cobandit_server.jobs.refit.worker import Worker, WorkerError
from cobandit_server.refusal import RefusalError, quoted
from cobandit_store import recommenders
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.recommenders import RecommenderRow

log = logging.getLogger(__name__)

T = TypeVar("T")

LONGEST_WAIT = 3600.0  # seconds, for any new event or change of the catalogue
REST = 4.0  # times as long as a fit took, before the next one that nobody waits for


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
    """Says whether there was one."""
    return recommenders.delete_older_chunk(
        session.db, campaign.row.origin, campaign.row.recommender
    )


class EventFitter:
    def __init__(self, engine: Engine, worker: Worker, loader: Loader) -> None:
        self._engine, self._worker, self._loader = engine, worker, loader
        self._running: dict[str, asyncio.Task[bool | None]] = {}
        self._rests_until: dict[str, float] = {}

    def consider(self, name: str) -> None:
        """Starts a fit if one is due, and does not wait for it."""
        now = time.monotonic()
        self._rests_until = {each: end for each, end in self._rests_until.items() if end > now}
        if name not in self._rests_until:
            self._start(name, is_awaited=False)

    async def catch_up(self, name: str) -> None:
        """Until no fit is due on the events that there were at the call, and the last is loaded."""
        wanted: CampaignRow | None = None
        while True:
            row, last, due = await self._engine.call_on(name, _look, writes=False)
            wanted = wanted or row
            if not due or _covers(last, wanted):
                break
            has_succeeded = await asyncio.shield(self._start(name, is_awaited=True))
            if has_succeeded is None:
                await asyncio.sleep(0.05)  # another replica has the lease
            elif not has_succeeded:
                message = "the events could not be fitted; the server's log has the cause"
                raise RefusalError(StatusCode.ABORTED, message)
        if row.recommender:
            await self._loader.renew_recommender(name)

    async def stop(self) -> None:
        running = list(self._running.values())
        for task in running:
            task.cancel()
        await asyncio.gather(*running, return_exceptions=True)

    def _start(self, name: str, *, is_awaited: bool) -> asyncio.Task[bool | None]:
        if name not in self._running:
            self._running[name] = asyncio.create_task(self._attempt(name, is_awaited))
        return self._running[name]

    async def _attempt(self, name: str, is_awaited: bool) -> bool | None:
        """Whether it succeeded, or None if it did not begin."""
        try:
            async with self._worker.turn:
                started = time.monotonic()
                if not (lease := await self._on(name, partial(_take_lease, is_awaited))):
                    return None
                await self._fit(name, *lease)
            self._rests_until[name] = (now := time.monotonic()) + REST * (now - started)
            while await self._engine.maintain_gently(lambda s: drop_old_chunk(s, s.campaign(name))):
                pass
            return True
        except WorkerError as error:
            log.error("the events of %s could not be fitted: %s", quoted(name), error)
            self._rests_until[name] = time.monotonic() + REST_AFTER_FAILURE
            return False
        except RefusalError:  # the campaign is gone, or the database is down
            return None
        finally:
            del self._running[name]

    async def _fit(self, name: str, row: CampaignRow, leased: RecommenderRow) -> None:
        chunks = 0

        async def save_chunk(data: bytes) -> None:
            nonlocal chunks
            save = partial(_save_chunk, leased, chunks, data)
            await self._engine.maintain_gently(lambda s: save(s, s.campaign(name)))
            chunks += 1

        async def keep_lease() -> None:
            while True:
                await asyncio.sleep(LEASE_SECONDS / 4)
                with suppress(RefusalError):
                    await self._on(name, partial(_extend_lease, leased))

        keeping = asyncio.create_task(keep_lease())
        try:
            await self._worker.stream(event_fitting.fit, save_chunk, row, leased)
        except (WorkerError, asyncio.CancelledError):
            self._engine.maintain(lambda s: _end_lease(leased, s, s.campaign(name)))
            raise
        finally:
            keeping.cancel()
        await self._on(name, partial(_publish, row, leased, chunks))

    async def _on(self, name: str, work: Callable[[Session, Campaign], T]) -> T:
        return await self._engine.call_on(name, work, sheddable=False)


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


def _take_lease(
    is_awaited: bool, session: Session, campaign: Campaign
) -> tuple[CampaignRow, RecommenderRow] | None:
    db, now = session.db, session.now
    campaign.lock(db)
    last = recommenders.find(db, campaign.row.origin)
    if last.lease_until > now or not is_due(db, campaign, now, is_awaited=is_awaited):
        return None
    leased = last._replace(lease_epoch=last.lease_epoch + 1, lease_until=now + LEASE_SECONDS)
    recommenders.save(db, leased)
    return campaign.row, leased


def _extend_lease(leased: RecommenderRow, session: Session, campaign: Campaign) -> bool:
    """False if it was lost. Clocks only decide when it may be taken over."""
    campaign.lock(session.db)
    stored = recommenders.find(session.db, campaign.row.origin)
    if is_held := (stored.origin, stored.lease_epoch) == (leased.origin, leased.lease_epoch):
        recommenders.save(session.db, stored._replace(lease_until=session.now + LEASE_SECONDS))
    return is_held


def _end_lease(leased: RecommenderRow, session: Session, campaign: Campaign) -> None:
    if _extend_lease(leased, session, campaign):
        recommenders.save(session.db, leased._replace(lease_until=0.0))


def _save_chunk(
    leased: RecommenderRow, position: int, data: bytes, session: Session, campaign: Campaign
) -> None:
    if _extend_lease(leased, session, campaign):
        recommenders.save_chunk(session.db, leased.origin, leased.lease_epoch, position, data)


def _publish(
    row: CampaignRow, leased: RecommenderRow, chunks: int, session: Session, campaign: Campaign
) -> None:
    """`row` is the campaign as it was when the fit began."""
    if _extend_lease(leased, session, campaign):
        epoch, known = leased.lease_epoch, (row.last_event, row.event_erasures)
        fitted = epoch, chunks, session.now, *known, row.catalogue_revision
        recommenders.save(session.db, RecommenderRow(row.origin, epoch + 1, 0.0, *fitted))
        campaign.add_counts(session.db, recommender=epoch - campaign.row.recommender)
