"""A thread with a connection and caches of its own, which runs one transaction at a time."""

import asyncio
import logging
import random
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import TypeVar

from cobandit_server.costs import Need
from cobandit_server.engine.backlog import Backlog, Call
from cobandit_server.engine.commits import take_turns
from cobandit_server.engine.handler import Handler
from cobandit_server.engine.session import Session
from cobandit_server.refusal import RefusalError, try_again
from cobandit_store.errors import CancelledStatementError, ConflictError, UnavailableError

log = logging.getLogger(__name__)

T = TypeVar("T")

LONGEST_PAUSE = 0.02  # seconds that the event loop waits for a commit
LONG_STEP = 0.004  # seconds, after which the loop gets time to take calls in
ATTEMPTS = 10

DOWN = "the database is unavailable"
CANCELLED = "the database cancelled a statement"


class Runner:
    def __init__(self, session: Session, on_outage: Callable[[object], None]) -> None:
        self.session, self.backlog = session, Backlog()
        self._on_outage = on_outage
        self._last_seconds = 0.0
        self._thread = ThreadPoolExecutor(1, "runner")
        self._running = asyncio.create_task(self._run())

    async def stop(self) -> None:
        """Finishes the calls that are queued."""
        self.backlog.close()
        await self._running
        await asyncio.wrap_future(self._thread.submit(self.session.db.close))
        self._thread.shutdown()

    async def _run(self) -> None:
        while await self._serve(await self.backlog.next_calls(self._intake_seconds())):
            await asyncio.sleep(0)  # lets the answers leave

    def _intake_seconds(self) -> float:
        """About as long as the last step has kept the loop from taking calls in."""
        is_behind = self._last_seconds > LONG_STEP and self.backlog.calls
        return min(self._last_seconds, LONGEST_PAUSE) if is_behind else 0.0

    async def _serve(self, calls: list[Call]) -> bool:
        if not calls:
            return False
        started = time.perf_counter()
        turns = await self._on_thread(calls)
        self._last_seconds = time.perf_counter() - started
        self.backlog.pass_turn(list(turns))
        for call, turn in turns.items():
            if call.has_items and isinstance(turn, list):
                call.results += turn
                call.sheddable = False  # or what it has done would be in vain
                if len(call.results) == len(call.items):
                    self.backlog.finish(call, None)
            elif not (call.has_items and turn is Need.ANOTHER_TURN):
                self.backlog.finish(call, turn)
        return True

    async def _on_thread(self, calls: list[Call]) -> Mapping[Call, object]:
        work = self._thread.submit(self._turns, calls)
        if calls[0].pauses_the_loop and not self.session.may_block:
            # The loop stands still on purpose. Two busy threads would pass the interpreter lock
            # back and forth at every row and product, which costs more than the work.
            with suppress(TimeoutError):
                work.result(LONGEST_PAUSE)
        return work.result() if work.done() else await asyncio.wrap_future(work)

    def _turns(self, calls: list[Call]) -> Mapping[Call, object]:
        first = calls[0]
        try:
            if isinstance(first.work, Handler):
                return self._transact(partial(take_turns, calls), True)
            return {first: self._transact(first.work, first.writes)}
        except Exception as error:
            if len(calls) == 1 or isinstance(error, RefusalError):
                return dict.fromkeys(calls, error)
            log.exception("a shared commit failed, so each of its calls is tried alone")
        # One call's fault must not fail those that happened to share its commit.
        return {call: self._turns([call])[call] for call in calls}

    def _transact(self, work: Callable[[Session], T], writes: bool) -> T:
        for attempt in range(ATTEMPTS):
            try:
                return self.session.run(work, writes=writes)
            except ConflictError as conflict:
                log.debug("a transaction starts again: %s", conflict)
                time.sleep(random.random() * 0.002 * attempt)
            except CancelledStatementError as error:
                log.warning("%s: %s", CANCELLED, error)
                raise try_again(CANCELLED) from None
            except UnavailableError as error:
                self._on_outage(error)
                raise try_again(DOWN) from None
        raise try_again("the database is contended")
