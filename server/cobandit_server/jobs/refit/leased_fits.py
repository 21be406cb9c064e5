"""Runs a fit in the worker under a lease, so one replica at a time, and publishes it whole."""

import asyncio
import logging
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from enum import StrEnum, auto
from functools import partial
from typing import Protocol

from grpc import StatusCode
from numpy.linalg import LinAlgError

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.jobs.refit.worker import Worker, WorkerDiedError, WorkerError
from cobandit_server.refusal import RefusalError, quoted, try_again
from cobandit_store import campaigns, chunks
from cobandit_store.chunks import Chunk
from cobandit_store.connection import Connection

log = logging.getLogger(__name__)

LEASE_SECONDS = 8.0
REST_AFTER_FAILURE, LONGEST_REST = 30.0, 600.0  # seconds
DEATHS_WITHOUT_REST = 2  # of the worker, in a row. After each further one, the rest doubles
POLL = 0.05  # seconds, while another replica has the lease

SaveChunk = Callable[[Chunk], Awaitable[None]]


class Ending(StrEnum):
    PUBLISHED = auto()
    WORSE = auto()
    SUPERSEDED = auto()
    FAILED = auto()


class LeasedFit(Protocol):
    """One fit, from the moment that it has the lease."""

    @property
    def filed_under(self) -> tuple[int, int]:
        """The campaign and the epoch of its chunks."""

    def extend(self, db: Connection, until: float) -> bool:
        """False if the lease was lost. Clocks only decide when it may be taken over."""

    async def work(self, engine: Engine, worker: Worker, save: SaveChunk) -> None: ...

    def publish(self, session: Session, campaign: Campaign) -> Ending:
        """Its lease holds, and ends with this."""


class LeasedFits(ABC):
    SUBJECT: str  # for messages
    REST = 0.0  # times as long as a fit took, before the next one that nobody waits for

    def __init__(self, engine: Engine, worker: Worker) -> None:
        self._engine, self._worker = engine, worker
        self._second_worker = worker.another()  # for long fits, which must not hold up the rest
        self._running: dict[str, asyncio.Task[Ending | None]] = {}
        self._rests: dict[str, tuple[float, Ending | None]] = {}  # until when, and after what
        self._deaths: Counter[str] = Counter()

    @abstractmethod
    def _take_lease(
        self, session: Session, campaign: Campaign, *, is_awaited: bool
    ) -> LeasedFit | None:
        """None unless a fit is due, and no other replica is at it."""

    @abstractmethod
    def _drop_old_chunk(self, session: Session, campaign: Campaign) -> bool:
        """Says whether there was one."""

    async def _is_long(self, name: str) -> bool:
        return False

    async def _count(self, name: str, ending: Ending, seconds: float) -> None:  # noqa: B027
        """For the metrics."""

    def consider(self, name: str) -> None:
        """Starts a fit if one is due, and does not wait for it."""
        now = time.monotonic()
        self._rests = {each: rest for each, rest in self._rests.items() if rest[0] > now}
        if name not in self._rests:
            self._start(name, is_awaited=False)

    async def attempt(self, name: str, seconds: float) -> None:
        """As `consider`, and waits a while. It raises if the fit has failed."""
        self.consider(name)
        if running := self._running.get(name):
            await asyncio.wait([running], timeout=seconds)
        if name in self._rests and self._rests[name][1] is Ending.FAILED:
            raise self._failure()
        if not running or (running.done() and not running.result()):
            await asyncio.sleep(POLL)

    async def stop(self) -> None:
        running = list(self._running.values())
        for task in running:
            task.cancel()
        await asyncio.gather(*running, return_exceptions=True)

    async def _fit_now(self, name: str) -> None:
        """For a caller who waits, and then looks again whether one is due."""
        if self._deaths[name] and self._rests.get(name, (0.0,))[0] > time.monotonic():
            raise try_again("the worker process keeps dying")
        ending = await asyncio.shield(self._start(name, is_awaited=True))
        if ending is Ending.FAILED:
            raise self._failure()
        if ending is None:
            await asyncio.sleep(POLL)

    def _failure(self) -> RefusalError:
        message = f"{self.SUBJECT} failed, and the old model stays in use; the log has the cause"
        return RefusalError(StatusCode.ABORTED, message)

    def _start(self, name: str, *, is_awaited: bool) -> asyncio.Task[Ending | None]:
        if name not in self._running:
            self._running[name] = asyncio.create_task(self._attempt(name, is_awaited))
        return self._running[name]

    async def _attempt(self, name: str, is_awaited: bool) -> Ending | None:
        """None if it did not begin, or was cut short and is still due."""

        def take(session: Session) -> _Lease | None:
            campaign = session.campaign(name)
            fit = self._take_lease(session, campaign, is_awaited=is_awaited)
            place = session.timeline, campaign.row.origin
            return _Lease(self._engine, name, place, fit) if fit else None

        try:
            async with self._turn(name) as worker:
                lease = await self._engine.maintain(take)
                ending = await self._run(lease, worker) if lease else None
            while ending is Ending.PUBLISHED and await self._engine.maintain_gently(
                lambda session: self._drop_old_chunk(session, session.campaign(name))
            ):
                pass
            return ending
        except RefusalError:  # the campaign is gone, or the database is down
            return None
        finally:
            del self._running[name]

    @asynccontextmanager
    async def _turn(self, name: str) -> AsyncIterator[Worker]:
        worker = self._second_worker if await self._is_long(name) else self._worker
        async with worker.turn:
            try:
                yield worker
            finally:
                if worker is self._second_worker:
                    await worker.dismiss()

    async def _run(self, lease: "_Lease", worker: Worker) -> Ending | None:
        name, started, deaths = lease.name, time.monotonic(), self._deaths.pop(lease.name, 0)
        ending: Ending | None
        try:
            ending = await lease.run(worker)
            rest = self.REST * (time.monotonic() - started)
        except (WorkerError, LinAlgError) as error:
            log.error("%s of %s failed: %s", self.SUBJECT, quoted(name), error)
            ending, rest = Ending.FAILED, REST_AFTER_FAILURE
            if isinstance(error, WorkerDiedError):  # which says nothing against the fit
                self._deaths[name] = deaths = deaths + 1
                over = deaths - DEATHS_WITHOUT_REST
                ending, rest = None, min(2**over, LONGEST_REST) if over > 0 else 0.0
        self._rests[name] = time.monotonic() + rest, ending
        await self._count(name, ending or Ending.FAILED, time.monotonic() - started)
        return ending


class _Lease:
    def __init__(self, engine: Engine, name: str, place: tuple[int, int], fit: LeasedFit) -> None:
        """`place` is the timeline and the campaign's origin. Elsewhere its epoch is another's."""
        self.name, self._engine, self._place, self._fit = name, engine, place, fit

    async def run(self, worker: Worker) -> Ending:
        engine = self._engine
        working = asyncio.create_task(self._fit.work(engine, worker, self._save))
        try:
            while not (await asyncio.wait([working], timeout=LEASE_SECONDS / 4))[0]:
                with suppress(RefusalError):
                    if not await engine.maintain(self._extend):
                        return Ending.SUPERSEDED
            working.result()
            return await engine.maintain(self._publish)
        except BaseException:
            releasing = engine.maintain(partial(self._extend, seconds=0.0))
            releasing.add_done_callback(asyncio.Future.exception)
            raise
        finally:
            working.cancel()
            await asyncio.gather(working, return_exceptions=True)

    async def _save(self, chunk: Chunk) -> None:
        def save(session: Session) -> None:
            if self._extend(session):
                chunks.save(session.db, *self._fit.filed_under, chunk)

        await self._engine.maintain_gently(save)

    def _publish(self, session: Session) -> Ending:
        if not self._extend(session):
            return Ending.SUPERSEDED
        return self._fit.publish(session, session.campaign(self.name))

    def _extend(self, session: Session, seconds: float = LEASE_SECONDS) -> bool:
        if (row := campaigns.find(session.db, self.name)) is None:
            return False
        session.campaign_of(row).lock(session.db)
        is_in_place = (session.timeline, row.origin) == self._place
        return is_in_place and self._fit.extend(session.db, seconds and session.now + seconds)
