"""Runs the refits that are due, one replica at a time, and publishes each model whole."""

import asyncio
import logging
import time
from contextlib import suppress
from functools import partial

from grpc import StatusCode
from numpy.linalg import LinAlgError

from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.jobs.refit import worker_calls
from cobandit_server.jobs.refit.loading import prepare
from cobandit_server.jobs.refit.worker import Worker, WorkerError
from cobandit_server.metrics import Metrics
from cobandit_server.refusal import RefusalError, quoted
from cobandit_store import model_chunks, models
from cobandit_store.campaigns import CampaignRow

log = logging.getLogger(__name__)

LEASE_SECONDS = 8.0
REST_AFTER_FAILURE = 30.0  # seconds


class Refitter:
    def __init__(self, engine: Engine, worker: Worker, metrics: Metrics) -> None:
        self._engine, self._worker, self._metrics = engine, worker, metrics
        self._running: dict[str, asyncio.Task[str | None]] = {}
        self._failed_at: dict[str, float] = {}

    def consider(self, name: str) -> None:
        """Starts a refit if one is due, and does not wait for it."""
        rested = time.monotonic() - REST_AFTER_FAILURE
        self._failed_at = {each: at for each, at in self._failed_at.items() if at > rested}
        if name not in self._failed_at:
            self._start(name)

    async def attempt(self, name: str, seconds: float) -> str | None:
        """As `consider`, and waits a while for how it ends."""
        self.consider(name)
        if running := self._running.get(name):
            await asyncio.wait([running], timeout=seconds)
            if not running.done() or running.result():
                return running.result() if running.done() else None
        await asyncio.sleep(0.05)  # another replica has the lease, or the last one failed
        return "failed" if name in self._failed_at else None

    async def catch_up(self, name: str) -> int:
        """The model's version, once no refit is due on the outcomes that there were at the call."""
        wanted: int | None = None
        while True:
            row, due = await self._engine.call_on(
                name, lambda s, campaign: (campaign.row, campaign.refit_due(s.now)), writes=False
            )
            wanted = row.learned if wanted is None else wanted
            if not due or (row.fitted_learned >= wanted and not row.refit_demand):
                return row.model_version
            result = await asyncio.shield(self._start(name))
            if result == "failed":
                message = "the refit failed, and the old model stays in use; the log has the cause"
                raise RefusalError(StatusCode.ABORTED, message)
            if result is None:
                await asyncio.sleep(0.05)  # another replica has the lease

    async def stop(self) -> None:
        running = list(self._running.values())
        for task in running:
            task.cancel()
        await asyncio.gather(*running, return_exceptions=True)

    def _start(self, name: str) -> asyncio.Task[str | None]:
        if name not in self._running:
            self._running[name] = asyncio.create_task(self._attempt(name))
        return self._running[name]

    async def _attempt(self, name: str) -> str | None:
        """How it ended, or None if it did not begin."""
        try:
            async with self._worker.turn:
                lease = await self._engine.maintain(partial(_take_lease, name))
                return await self._refit(*lease) if lease else None
        except RefusalError:  # the campaign is gone, or the database is down
            return None
        finally:
            del self._running[name]

    async def _refit(self, row: CampaignRow, now: float, weight: float) -> str:
        started, arrays, prepared = time.monotonic(), None, None
        chunks = 0

        async def save_chunk(data: bytes) -> None:
            nonlocal chunks
            await self._engine.maintain_gently(partial(_save_chunk, row, chunks, data))
            chunks += 1

        keeping = asyncio.create_task(self._keep_lease(row))
        try:
            arrays = await self._worker.stream(worker_calls.refit, save_chunk, row, now)
            result = "published" if arrays else "worse"
            self._failed_at.pop(row.name, None)
            if arrays:  # meanwhile the old model answers
                prepared = await prepare(self._engine, row.name, arrays)
        except (WorkerError, LinAlgError) as error:
            log.error("the refit of %s failed: %s", quoted(row.name), error)
            result, self._failed_at[row.name] = "failed", time.monotonic()
        except asyncio.CancelledError:
            self._engine.maintain(lambda s: models.extend_lease(s.db, row, 0.0))
            raise
        finally:
            keeping.cancel()
        self._metrics.refit_seconds.observe(time.monotonic() - started)

        def finish(session: Session) -> str:
            ending = result
            if result == "failed":
                models.extend_lease(session.db, row, 0.0)
            elif not models.finish_refit(session.db, row, arrays, weight, now):
                ending = "superseded"
            campaign = session.campaign(row.name)
            if ending == "published" and prepared:
                prepared.hand_over()
            session.report(campaign, lambda metrics: metrics.count_refit(ending))
            session.report(campaign, campaign.show)
            return ending

        ending = await self._engine.maintain(finish)
        drop = partial(_drop_chunks, row.name)
        while ending == "published" and await self._engine.maintain_gently(drop):
            pass
        return ending

    async def _keep_lease(self, row: CampaignRow) -> None:
        while True:
            await asyncio.sleep(LEASE_SECONDS / 4)
            with suppress(RefusalError):
                await self._engine.maintain(
                    lambda s: models.extend_lease(s.db, row, s.now + LEASE_SECONDS)
                )


def _save_chunk(leased: CampaignRow, position: int, data: bytes, session: Session) -> None:
    if models.extend_lease(session.db, leased, session.now + LEASE_SECONDS):
        model_chunks.save(session.db, leased.id, leased.lease_epoch, position, data)


def _drop_chunks(name: str, session: Session) -> bool:
    """With those of refits that did not end."""
    campaign = session.campaign(name)
    return model_chunks.delete_older(session.db, campaign.id, campaign.status.snapshot_epoch, 1)


def _take_lease(name: str, session: Session) -> tuple[CampaignRow, float, float] | None:
    """The campaign, the time, and the weight of all its outcomes."""
    campaign, now = session.campaign(name), session.now
    if campaign.row.lease_until > now or not campaign.refit_due(now):
        return None
    row = models.take_lease(session.db, campaign.row, now, now + LEASE_SECONDS)
    if row is None:
        return None
    return row, now, campaign.remembered(now) + row.learned - row.fitted_learned
