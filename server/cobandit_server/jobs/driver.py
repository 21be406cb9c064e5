"""Keeps each campaign's jobs going, on whichever replica gets to them."""

import asyncio
import logging
import time
from collections.abc import Callable
from functools import partial

from grpc import StatusCode

from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.jobs import stepping
from cobandit_server.jobs.rebuild import Wait
from cobandit_server.jobs.refit.event_fits import EventFitter
from cobandit_server.jobs.refit.loading import Loader
from cobandit_server.jobs.refit.refits import Refitter
from cobandit_server.jobs.step_sizes import StepSizer
from cobandit_server.jobs.stepping import Step
from cobandit_server.refusal import RefusalError, not_found, quoted, unforeseen
from cobandit_store import campaigns, jobs
from cobandit_store.campaigns import CampaignRow
from cobandit_store.jobs import JobRow, Stage

log = logging.getLogger(__name__)

PAUSE = 0.001  # seconds between steps, in which others get the write lock
STALLED_AFTER = 1.0  # seconds without a step, after which another replica's job is taken over
REST_AFTER_FAILURE = 30.0  # seconds
POLL = 0.1  # seconds, for a job that another replica may be driving
_PASSING = {StatusCode.UNAVAILABLE, StatusCode.NOT_FOUND}


class JobDriver:
    def __init__(
        self, engine: Engine, refitter: Refitter, fitter: EventFitter, loader: Loader
    ) -> None:
        self._fitter = fitter
        self._engine, self._refitter, self._loader = engine, refitter, loader
        self._running: dict[str, asyncio.Task[None]] = {}

    def drive(self, name: str) -> None:
        if name not in self._running:
            self._running[name] = asyncio.create_task(self._drive(name))

    async def wait(
        self, name: str, job_id: str, stage: Stage, seconds: float
    ) -> tuple[CampaignRow, JobRow]:
        """Until the job has come to this stage, or the time is up."""
        deadline = time.monotonic() + seconds
        while True:
            campaign, job = await self._engine.call(partial(_find, name, job_id), writes=False)
            left = deadline - time.monotonic()
            if job.stage >= stage or left <= 0:
                return campaign, job
            self.drive(name)
            await asyncio.wait([self._running[name]], timeout=min(POLL, left))

    async def wait_for_erasures(self, name: str) -> None:
        """Until their rows are gone, and a refit can begin."""
        for job in await self._engine.call(partial(_unfinished, name), writes=False):
            await self.wait(name, job.id, Stage.SWEEPING, float("inf"))

    async def stop(self) -> None:
        running = list(self._running.values())
        for task in running:
            task.cancel()
        await asyncio.gather(*running, return_exceptions=True)

    async def _drive(self, name: str) -> None:
        try:
            await self._take_steps(name)
        except RefusalError as refusal:  # the campaign is gone, or the database is down
            log.debug("a job of %s stopped short: %s", quoted(name), refusal.message)
            await asyncio.sleep(POLL)
        finally:
            del self._running[name]

    async def _take_steps(self, name: str) -> None:
        left: dict[str, int] = {}  # the steps that each job had when it was last looked at
        stage, sizer = None, StepSizer()
        while found := await self._engine.maintain_heavily(name, partial(_unfinished, name)):
            job = found[0]
            if job.steps != left.get(job.id, 0):
                left[job.id] = job.steps
                await asyncio.sleep(STALLED_AFTER)
                continue
            if job.stage != stage:
                stage, sizer = job.stage, StepSizer()
            take = partial(stepping.step, name=name, seen=job, most=sizer.rows)
            try:
                step, seconds = await self._engine.maintain_heavily(name, partial(_timed, take))
                if step is None:
                    continue
                if not step.wait:  # one that waits has done no rows
                    sizer.note(seconds)
                left[job.id] = step.job.steps
                await self._see_to(name, step)
            except Exception as error:
                await self._fail(name, job, error)

    async def _see_to(self, name: str, step: Step) -> None:
        if step.wait is Wait.DRAFT_MODEL:
            await self._loader.when_ready(step.draft_name, lambda *_: None)
        elif step.wait is Wait.EVENT_FIT:
            await self._fitter.catch_up(name)
            await asyncio.sleep(PAUSE)
        elif step.wait:
            refitted = name if step.wait is Wait.REFIT else step.draft_name
            # Not for long, as an erasure may have come that goes first.
            await self._refitter.attempt(refitted, STALLED_AFTER / 2)
        else:
            await asyncio.sleep(PAUSE)

    async def _fail(self, name: str, job: JobRow, error: Exception) -> None:
        """Learning again is given up. Removing rows is a promise, and is tried again."""
        if not isinstance(error, RefusalError):
            log.error("a job of %s failed", quoted(name), exc_info=error)
            error = unforeseen()
        if error.code in _PASSING:
            raise error
        if job.stage < Stage.RELEARNING and job.stage != Stage.REFITTING:
            await asyncio.sleep(REST_AFTER_FAILURE)
        else:
            give_up = partial(stepping.abandon, name=name, seen=job, error=error.message)
            await self._engine.maintain_heavily(name, give_up)


def _timed(take: Callable[[Session], Step | None], session: Session) -> tuple[Step | None, float]:
    """By the processor's time: a distant database must not shrink steps to nothing."""
    started = time.thread_time()
    return take(session), time.thread_time() - started


def _unfinished(name: str, session: Session) -> list[JobRow]:
    return jobs.unfinished(session.db, session.row(name).origin)


def _find(name: str, job_id: str, session: Session) -> tuple[CampaignRow, JobRow]:
    campaign = session.row(name)
    if job := jobs.find(session.db, campaign.origin, job_id):
        return campaigns.with_all_decisions(session.db, campaign), job
    raise not_found("job", job_id)
