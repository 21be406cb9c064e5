"""Runs all work on the database and the caches, one transaction at a time.

Calls that arrive while it works are answered together, by one commit.
"""

import asyncio
import logging
import random
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from cobandit_server.backlog import Backlog, Job
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.session import Session
from cobandit_server.refusal import RefusalError, try_again
from cobandit_store import probe
from cobandit_store.errors import ConflictError, UnavailableError

log = logging.getLogger(__name__)

T = TypeVar("T")
Item = TypeVar("Item")
Handler = Callable[[Session, Campaign, Sequence[Item]], Sequence[T | RefusalError]]

LONGEST_PAUSE = 0.02  # seconds that the event loop waits for a commit
LONGEST_SILENCE = 8.0  # seconds: longer than any wait for a lock
FEW = 128  # items
ATTEMPTS = 10

_DOWN = "the database is unavailable"


class Engine:
    def __init__(self, session: Session, order: Sequence[Handler[Any, Any]]) -> None:
        """Within a commit, handlers run in the given order."""
        self.available = True
        self.backlog = Backlog()
        self._session, self._order = session, order
        self._last_seconds = 0.0
        self._thread = ThreadPoolExecutor(1, "engine")
        self._running = asyncio.create_task(self._run())

    def submit(
        self, handler: Handler[Item, T], campaign: str, items: Sequence[Item]
    ) -> asyncio.Future[list[T | RefusalError]]:
        """A result for each item, once it is committed."""
        return self._add(Job(handler, campaign, items))

    def call(self, work: Callable[[Session], T], *, writes: bool = True) -> asyncio.Future[T]:
        """Runs `work` in a transaction of its own."""
        return self._add(Job(work, writes=writes))

    def call_on(
        self, campaign: str, work: Callable[[Session, Campaign], T], *, writes: bool = True
    ) -> asyncio.Future[T]:
        return self.call(lambda session: work(session, session.campaign(campaign)), writes=writes)

    def upkeep(self, work: Callable[[Session], T], *, writes: bool = True) -> asyncio.Future[T]:
        """As `call`, for the server's own work, which overload must not starve."""
        return self._add(Job(work, writes=writes, sheddable=False))

    async def recover(self) -> None:
        """Takes calls again if the database takes a write."""
        await self.upkeep(lambda session: probe.write(session.db))
        self.available = True
        log.info("the database is back")

    def fail(self, cause: object) -> None:
        """Refuses calls at once from now on, so that none waits for a database that is down."""
        if self.available:
            self.available = False
            log.error("%s: %s", _DOWN, cause)

    def notice_silence(self) -> None:
        """A database that hangs is as good as down, though no error says so."""
        since = self._session.db.waiting_since
        if since is not None and time.monotonic() - since > LONGEST_SILENCE:
            self.fail(f"no answer for {LONGEST_SILENCE:g} s")

    async def stop(self) -> None:
        """Finishes the jobs that are queued."""
        self.backlog.close()
        await self._running
        await asyncio.wrap_future(self._thread.submit(self._session.db.close))
        self._thread.shutdown()

    def _add(self, job: Job) -> asyncio.Future[Any]:
        if job.sheddable and not self.available:
            raise try_again(_DOWN)
        self.backlog.add(job)
        return job.future

    async def _run(self) -> None:
        while await self._serve(await self.backlog.take()):
            await asyncio.sleep(0)  # lets the answers leave

    async def _serve(self, jobs: list[Job]) -> bool:
        if not jobs:
            return False
        started = time.perf_counter()
        results = self._results(jobs) if self._in_place(jobs) else await self._on_thread(jobs)
        self._last_seconds = time.perf_counter() - started
        self.backlog.pace(jobs, self._last_seconds)
        for job, result in zip(jobs, results, strict=True):
            job.finish(result)
        return True

    def _in_place(self, jobs: list[Job]) -> bool:
        """Waking the thread is costly, and needless for a short commit that waits for nobody."""
        quick = self._last_seconds < LONGEST_PAUSE and sum(job.size for job in jobs) <= FEW
        return quick and jobs[0].campaign is not None and self._session.db.begin_at_once()

    async def _on_thread(self, jobs: list[Job]) -> list[object]:
        work = self._thread.submit(self._results, jobs)
        # The loop stands still on purpose. Two busy threads would pass the interpreter lock
        # back and forth at every row and product, which costs more than the work.
        with suppress(TimeoutError):
            work.result(LONGEST_PAUSE)
        return work.result() if work.done() else await asyncio.wrap_future(work)

    def _results(self, jobs: list[Job]) -> list[object]:
        try:
            if jobs[0].campaign is None:
                return [self._transact(jobs[0].work, jobs[0].writes)]
            return self._transact(partial(self._handle, jobs), True)
        except Exception as error:
            if len(jobs) == 1 or isinstance(error, RefusalError):
                return [error] * len(jobs)
        # One call's fault must not fail those that happened to share its commit.
        return [result for job in jobs for result in self._results([job])]

    def _transact(self, work: Callable[[Session], T], writes: bool) -> T:
        for attempt in range(ATTEMPTS):
            try:
                return self._session.run(work, writes=writes)
            except ConflictError as conflict:
                log.debug("a transaction starts again: %s", conflict)
                time.sleep(random.random() * 0.002 * attempt)
            except UnavailableError as error:
                self.fail(error)
                raise try_again(_DOWN) from None
        raise try_again("the database is contended")

    def _handle(self, jobs: list[Job], session: Session) -> list[object]:
        groups: dict[tuple[int, str], list[int]] = {}
        for n, job in enumerate(jobs):
            groups.setdefault((self._order.index(job.work), job.campaign or ""), []).append(n)
        results: list[object] = [None] * len(jobs)
        for (handler, name), members in sorted(groups.items()):
            try:
                campaign = session.campaign(name)
            except RefusalError as refusal:
                for n in members:
                    results[n] = RefusalError(refusal.code, refusal.message)
                continue
            items = [item for n in members for item in jobs[n].items]
            answers = iter(self._order[handler](session, campaign, items))
            for n in members:
                results[n] = [next(answers) for _ in jobs[n].items]
        return results
