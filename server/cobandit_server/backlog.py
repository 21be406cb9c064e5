"""The jobs that wait for the engine: which share a commit, and which are shed."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from cobandit_server.refusal import try_again

MOST_IN_A_COMMIT = 2000  # items
LONGEST_COMMIT = 0.2  # seconds of work, by the pace of the last one
WORTH_A_COMMIT = 50  # items
GATHER_STEP, GATHER_STEPS = 0.001, 8  # seconds, and how many at most

MOST_ITEMS = 8000
MOST_CALLS = 1024
LONGEST_WAIT = 0.5  # seconds in the queue, past which a call is late
LONGEST_BACKLOG = 0.5  # seconds of serving late calls: one slow call or commit is no overload
FEWEST_TO_SHED = 16  # calls: nor are a few large ones

_OVERLOADED = "the server is overloaded"


@dataclass(slots=True, eq=False)
class Job:
    work: Callable[..., Any]
    campaign: str | None = None  # set for items, which share their commit
    items: Sequence[Any] = ()
    writes: bool = True
    sheddable: bool = True
    future: asyncio.Future[Any] = field(default_factory=asyncio.Future)
    queued_at: float = field(default_factory=time.monotonic)

    @property
    def size(self) -> int:
        return len(self.items) or 1

    def finish(self, result: object) -> None:
        if self.future.cancelled():
            return
        if isinstance(result, Exception):
            self.future.set_exception(result)
        else:
            self.future.set_result(result)


class Backlog:
    def __init__(self) -> None:
        self.size = 0
        self._jobs: deque[Job] = deque()
        self._changed = asyncio.Event()
        self._closed = False
        self._shared = False  # whether the last commit served several calls
        self._after_upkeep = False
        self._room = MOST_IN_A_COMMIT
        self._late_since: float | None = None

    def add(self, job: Job) -> None:
        if job.sheddable and (self.size >= MOST_ITEMS or len(self._jobs) >= MOST_CALLS):
            raise try_again(_OVERLOADED)
        self._jobs.append(job)
        self.size += job.size
        self._changed.set()

    def close(self) -> None:
        self._closed = True
        self._changed.set()

    async def take(self) -> list[Job]:
        """The jobs for one transaction. Empty only once it is closed and none is left."""
        taken: list[Job] = []
        while not taken and (self._jobs or not self._closed):
            if not self._jobs:
                self._changed.clear()
                await self._changed.wait()
                continue
            if self._more_may_come():
                await self._gather()
            self._shed()
            # A caller whose deadline has passed is no longer there.
            taken = [job for job in self._next_group() if not job.future.cancelled()]
        self._shared = len(taken) > 1
        self._after_upkeep = bool(taken) and not taken[0].sheddable
        return taken

    def pace(self, jobs: Sequence[Job], seconds: float) -> None:
        """Sizes the next commit by how long these jobs took."""
        if items := sum(len(job.items) for job in jobs):
            self._room = min(max(int(items * LONGEST_COMMIT / seconds), 1), MOST_IN_A_COMMIT)

    def _more_may_come(self) -> bool:
        first = self._jobs[0]
        if first.campaign is not None:
            return self._shared or len(self._jobs) > 1
        # gRPC hands calls over only while the loop runs, so steps in a row would shut them out.
        return self._after_upkeep and not first.sheddable

    async def _gather(self) -> None:
        """While small calls keep coming, it pays to let more of them share the commit."""
        for _ in range(GATHER_STEPS):
            before = self.size
            if before >= WORTH_A_COMMIT:
                return
            await asyncio.sleep(GATHER_STEP)
            if self.size == before:
                return

    def _shed(self) -> None:
        """While a backlog lasts, refuses its late calls, so that the others are answered soon."""
        jobs, now = self._jobs, time.monotonic()
        if now - jobs[0].queued_at <= LONGEST_WAIT:
            self._late_since = None
            return
        self._late_since = self._late_since or now
        if now - self._late_since > LONGEST_BACKLOG:
            for job in list(jobs)[:-FEWEST_TO_SHED]:
                if job.sheddable and now - job.queued_at > LONGEST_WAIT:
                    jobs.remove(job)
                    self.size -= job.size
                    job.finish(try_again(_OVERLOADED))

    def _next_group(self) -> list[Job]:
        jobs = self._jobs
        group = [jobs.popleft()]
        size = group[0].size
        while jobs and size < self._room and None not in (group[0].campaign, jobs[0].campaign):
            group.append(jobs.popleft())
            size += group[-1].size
        self.size -= size
        return group
