"""Runs all work on the database and the caches, so that no call holds the others up for long.

The main runner takes whatever can be cut into short steps. What cannot goes to other runners, which
keep in step with it through the database, as replicas do.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, TypeVar

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.costs import Need, TooHeavyError
from cobandit_server.engine.backlog import Call
from cobandit_server.engine.handler import Handler
from cobandit_server.engine.runner import DOWN, Runner
from cobandit_server.engine.session import Session
from cobandit_server.refusal import RefusalError, try_again
from cobandit_store import campaigns, probe
from cobandit_store.campaigns import CampaignRow

log = logging.getLogger(__name__)

T = TypeVar("T")
Item = TypeVar("Item")
Work = Callable[[Session], T]

LONGEST_SILENCE = 8.0  # seconds: longer than any wait for a lock
HEAVY_RUNNERS = 3
TRAFFIC_WITHIN, LONGEST_REST = 0.05, 0.03  # seconds


class Engine:
    def __init__(self, main: Session, heavy_session: Callable[[], Session]) -> None:
        self.available = True
        self._main = Runner(main, self.fail)
        self._for_rows = Runner(heavy_session(), self.fail)
        self._for_reports = Runner(heavy_session(), self.fail)
        self._heavy = [Runner(heavy_session(), self.fail) for _ in range(HEAVY_RUNNERS)]
        self._runners = [self._main, self._for_rows, self._for_reports, *self._heavy]
        self._last_campaigns = [""] * HEAVY_RUNNERS  # that each was given work for
        self._used: set[Runner] = {self._main}
        self._submitted_at = 0.0

    @property
    def queued_items(self) -> int:
        return sum(runner.backlog.size for runner in self._runners)

    async def submit(
        self,
        handler: Handler[Item, T],
        campaign: str,
        caller: object,
        items: Sequence[Item],
        meet: Callable[[Need, str], Awaitable[None]] | None = None,
    ) -> list[T | RefusalError]:
        """A result for each item, once all are committed. `meet` sees to the handler's needs."""
        self._submitted_at = time.monotonic()
        # Batches have a queue of their own, so that a caller's single calls pass them.
        call, runner = (
            Call(handler, (campaign, caller, len(items) > 1), campaign, items),
            self._main,
        )
        while need := await self._add(runner, call):
            if need is Need.OWN_THREAD:
                runner = self._heavy_runner(campaign)
            elif meet:
                call.state.has_waited_for_fit |= need is Need.FIRST_FIT
                await meet(need, campaign)
        return call.results

    def call(self, work: Work[T], *, writes: bool = True) -> asyncio.Future[T]:
        """Runs `work` in a transaction of its own."""
        return self._add(self._main, Call(work, "calls", writes=writes))

    async def call_on(
        self,
        campaign: str,
        work: Callable[[Session, Campaign], T],
        *,
        writes: bool = True,
        sheddable: bool = True,
    ) -> T:
        """As `call`. Work that finds itself too heavy starts again on another runner."""
        call = Call(
            lambda session: work(session, session.campaign(campaign)),
            (campaign, sheddable),
            writes=writes,
            sheddable=sheddable,
        )
        try:
            result: T = await self._add(self._main, call)
        except TooHeavyError:
            result = await self._add(self._heavy_runner(campaign), call)
        return result

    def call_on_rows(
        self, campaign: str, work: Callable[[Session, CampaignRow], T]
    ) -> asyncio.Future[T]:
        """For work on many rows that needs no cache. It takes no lock until it writes."""

        def checked(session: Session) -> T:
            row = session.row(campaign)
            result = work(session, row)
            campaigns.check_named(session.db, row.id)
            return result

        return self._add(self._for_rows, Call(checked, campaign))

    def report(
        self, campaign: str, caller: object, work: Callable[[Session, Campaign], T]
    ) -> asyncio.Future[T]:
        """For reading. It has a copy of the model to itself, so no decision waits behind it."""

        def checked(session: Session) -> T:
            own = session.campaign(campaign)
            try:
                return work(session, own)
            finally:
                if own.has_unsaved_columns:
                    session.forget(campaign)
                campaigns.check_named(session.db, own.id)

        return self._add(self._for_reports, Call(checked, (campaign, caller), writes=False))

    def maintain(self, work: Work[T], *, writes: bool = True) -> asyncio.Future[T]:
        """As `call`, for the server's own work, which overload must not starve."""
        return self._add(self._main, Call(work, "maintenance", writes=writes, sheddable=False))

    def maintain_alongside(self, work: Work[T]) -> asyncio.Future[T]:
        """For reading and compiled code, during which the event loop can take the next call in."""
        call = Call(work, "maintenance", writes=False, sheddable=False, pauses_the_loop=False)
        return self._add(self._main, call)

    async def maintain_gently(self, work: Work[T]) -> T:
        """For one of many steps. Under traffic a pause follows, in which the queue can drain."""
        started = time.monotonic()
        result = await self.maintain(work)
        if (now := time.monotonic()) - self._submitted_at < TRAFFIC_WITHIN:
            await asyncio.sleep(min(2 * (now - started), LONGEST_REST))
        return result

    def maintain_rows(self, work: Work[T]) -> asyncio.Future[T]:
        return self._add(self._for_rows, Call(work, None, sheddable=False))

    def maintain_heavily(self, campaign: str, work: Work[T]) -> asyncio.Future[T]:
        return self._add(self._heavy_runner(campaign), Call(work, campaign, sheddable=False))

    async def on_idle_sessions(self, work: Work[T]) -> list[T]:
        """On the main one, and on each other that has ever had work and has none now."""
        runners = [r for r in self._used if r is self._main or not r.backlog.calls]
        calls = (
            self._add(r, Call(work, "maintenance", writes=False, sheddable=False)) for r in runners
        )
        return list(await asyncio.gather(*calls))

    async def recover(self) -> None:
        """Takes calls again if the database takes a write."""
        await self.maintain(lambda session: probe.write(session.db))
        self.available = True
        log.info("the database is back")

    def fail(self, cause: object) -> None:
        """Refuses calls at once from now on, so that none waits for a database that is down."""
        if self.available:
            self.available = False
            log.error("%s: %s", DOWN, cause)

    def notice_silence(self) -> None:
        """A database that hangs is as good as down, though no error says so."""
        waits = [runner.session.db.waiting_since for runner in self._runners]
        if any(since and time.monotonic() - since > LONGEST_SILENCE for since in waits):
            self.fail(f"no answer for {LONGEST_SILENCE:g} s")

    async def stop(self) -> None:
        """Finishes the calls that are queued."""
        await asyncio.gather(*(runner.stop() for runner in self._runners))

    def _add(self, runner: Runner, call: Call) -> asyncio.Future[Any]:
        if call.sheddable and not self.available:
            raise try_again(DOWN)
        self._used.add(runner)
        return runner.backlog.add(call)

    def _heavy_runner(self, campaign: str) -> Runner:
        """The one that has its caches, or else the one with the least to do."""
        last = self._last_campaigns
        place = (
            last.index(campaign)
            if campaign in last
            else min(range(len(last)), key=lambda n: self._heavy[n].backlog.calls)
        )
        # The one used longest ago stays first, to be chosen among equals.
        del last[place]
        last.append(campaign)
        self._heavy.append(self._heavy.pop(place))
        return self._heavy[-1]
