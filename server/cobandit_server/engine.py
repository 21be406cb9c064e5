"""The one thread that touches the database and the caches.

Calls that arrive while it works are answered together, by one commit.
"""

import asyncio
import logging
import random
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from cobandit_server.core.campaign import Campaign
from cobandit_server.core.session import Session
from cobandit_server.refusal import RefusalError, try_again
from cobandit_store import probe
from cobandit_store.errors import ConflictError, UnavailableError

log = logging.getLogger(__name__)

T = TypeVar("T")
Item = TypeVar("Item")
Handler = Callable[[Session, Campaign, Sequence[Item]], Sequence[T | RefusalError]]

MOST_IN_A_COMMIT = 2000  # items
WORTH_A_COMMIT = 50  # items
GATHER_STEP, GATHER_STEPS = 0.001, 8  # seconds, and how many at most
LONGEST_PAUSE = 0.02  # seconds

MOST_QUEUED = 8000  # items
MOST_CALLS = 1024
LONGEST_WAIT = 0.5  # seconds in the queue, past which new calls are shed
FEWEST_TO_SHED = 128  # calls: a few that wait behind one slow call are no overload
LONGEST_SILENCE = 8.0  # seconds: longer than any wait for a lock
ATTEMPTS = 10

_DOWN = "the database is unavailable"


@dataclass(slots=True)
class _Job:
    future: asyncio.Future[Any]
    queued_at: float
    work: Callable[..., Any]
    campaign: str | None = None  # set for items, which share their commit
    items: Sequence[Any] = ()
    writes: bool = True


class Engine:
    def __init__(self, session: Session, order: Sequence[Handler[Any, Any]]) -> None:
        """Within a commit, handlers run in the given order."""
        self.available = True
        self.queued = 0
        self._session, self._order = session, order
        self._loop = asyncio.get_running_loop()
        self._jobs: deque[_Job] = deque()
        self._arrived = asyncio.Event()
        self._stopping = False
        self._thread = ThreadPoolExecutor(1, "engine")
        self._running = asyncio.create_task(self._run())

    def submit(
        self, handler: Handler[Item, T], campaign: str, items: Sequence[Item]
    ) -> asyncio.Future[list[T | RefusalError]]:
        """A result for each item, once it is committed."""
        return self._admit(
            _Job(self._loop.create_future(), time.monotonic(), handler, campaign, items)
        )

    def call(self, work: Callable[[Session], T], *, writes: bool = True) -> asyncio.Future[T]:
        """Runs `work` in a transaction of its own."""
        return self._admit(_Job(self._loop.create_future(), time.monotonic(), work, writes=writes))

    def call_on(
        self, campaign: str, work: Callable[[Session, Campaign], T], *, writes: bool = True
    ) -> asyncio.Future[T]:
        return self.call(lambda session: work(session, session.campaign(campaign)), writes=writes)

    def upkeep(self, work: Callable[[Session], T], *, writes: bool = True) -> asyncio.Future[T]:
        """As `call`, for the server's own work, which overload must not starve."""
        return self._enqueue(
            _Job(self._loop.create_future(), time.monotonic(), work, writes=writes)
        )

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
        self._stopping = True
        self._arrived.set()
        await self._running
        await self._loop.run_in_executor(self._thread, self._session.db.close)
        self._thread.shutdown()

    def _admit(self, job: _Job) -> asyncio.Future[Any]:
        if not self.available:
            raise try_again(_DOWN)
        jobs = self._jobs
        is_slow = len(jobs) >= FEWEST_TO_SHED and job.queued_at - jobs[0].queued_at > LONGEST_WAIT
        if is_slow or self.queued >= MOST_QUEUED or len(jobs) >= MOST_CALLS:
            raise try_again("the server is overloaded")
        return self._enqueue(job)

    def _enqueue(self, job: _Job) -> asyncio.Future[Any]:
        self._jobs.append(job)
        self.queued += len(job.items) or 1
        self._arrived.set()
        return job.future

    async def _run(self) -> None:
        shared = False  # whether the last commit served several calls
        while self._jobs or not self._stopping:
            if not self._jobs:
                self._arrived.clear()
                await self._arrived.wait()
                continue
            if self._jobs[0].campaign is not None and (shared or len(self._jobs) > 1):
                await self._gather()
            shared = await self._serve(self._take()) > 1

    async def _gather(self) -> None:
        """While small calls keep coming, it pays to let more of them share the commit."""
        for _ in range(GATHER_STEPS):
            before = self.queued
            if before >= WORTH_A_COMMIT:
                return
            await asyncio.sleep(GATHER_STEP)
            if self.queued == before:
                return

    def _take(self) -> list[_Job]:
        taken: list[_Job] = []
        size = 0
        while self._jobs and size < MOST_IN_A_COMMIT:
            if taken and None in (taken[0].campaign, self._jobs[0].campaign):
                break
            taken.append(self._jobs.popleft())
            size += len(taken[-1].items) or 1
        self.queued -= size
        # A caller whose deadline has passed is no longer there.
        return [job for job in taken if not job.future.cancelled()]

    async def _serve(self, jobs: list[_Job]) -> int:
        """Says how many jobs there were."""
        if not jobs:
            return 0
        work = self._thread.submit(self._results, jobs)
        if jobs[0].campaign is not None:
            # The loop stands still on purpose. Two busy threads would pass the interpreter lock
            # back and forth at every row and product, which costs more than the work.
            with suppress(TimeoutError):
                work.result(LONGEST_PAUSE)
        results = work.result() if work.done() else await asyncio.wrap_future(work)
        for job, result in zip(jobs, results, strict=True):
            if job.future.cancelled():
                continue
            if isinstance(result, Exception):
                job.future.set_exception(result)
            else:
                job.future.set_result(result)
        await asyncio.sleep(0)  # lets the answers leave
        return len(jobs)

    def _results(self, jobs: list[_Job]) -> list[object]:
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

    def _handle(self, jobs: list[_Job], session: Session) -> list[object]:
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
