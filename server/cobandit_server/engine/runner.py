"""A thread with a connection and caches of its own, which runs one transaction at a time."""

import asyncio
import logging
import random
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from cobandit_server import costs
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.compilation import NotCompiledError
from cobandit_server.costs import Need
from cobandit_server.engine.backlog import Backlog, Call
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

Turn = list[Any] | Need | RefusalError  # a list has the results of the call's next items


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
            elif isinstance(turn, NotCompiledError):
                self.backlog.postpone(call)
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
        except NotCompiledError as error:
            if len(calls) == 1:
                return {first: error}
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


def take_turns(calls: Sequence[Call], session: Session) -> dict[Call, Turn]:
    """One commit for many calls: the next few items of each, until a step's worth of work is done.

    The calls that it does not get to are left out. Small ones pass a queue whose call must wait, or
    a neighbour would get one answer for each of that queue's steps.
    """
    turns: dict[Call, Turn] = {}
    groups: dict[tuple[Handler[Any, Any], str], dict[Call, Sequence[Any]]] = {}
    deadline, spent = time.perf_counter() + costs.STEP_SECONDS, 0.0
    waiting: set[object] = set()  # queues
    has_loaded = False
    for call in calls:
        if turns and (spent >= costs.STEP or time.perf_counter() > deadline):
            break
        if call.queue in waiting:
            continue
        handler = call.work
        assert isinstance(handler, Handler)
        try:
            step = _next_step(session, session.campaign(call.campaign), handler, call)
        except RefusalError as refusal:
            turns[call] = RefusalError(refusal.code, refusal.message)
            continue
        if isinstance(step, Need):
            turns[call] = step
            if step is Need.ANOTHER_TURN:
                waiting.update(each.queue for each in calls if each.campaign == call.campaign)
                if not has_loaded:  # one such step is not counted against the others
                    has_loaded, deadline = True, time.perf_counter() + costs.STEP_SECONDS
            continue
        items, cost = step
        if spent and spent + cost > costs.STEP:
            waiting.add(call.queue)
            continue
        turns[call], spent = [], spent + cost
        groups.setdefault((handler, call.campaign), {})[call] = items
    for handler, name in sorted(groups, key=lambda group: (group[0].order, group[1])):
        members = groups[handler, name]
        every = [item for items in members.values() for item in items]
        answers = iter(handler.run(session, session.campaign(name), every))
        turns |= {call: [next(answers) for _ in items] for call, items in members.items()}
    return turns


def _next_step(
    session: Session, campaign: Campaign, handler: Handler[Any, Any], call: Call
) -> tuple[Sequence[Any], float] | Need:
    items, cost = _cut(campaign, handler, call.items[len(call.results) :])
    if handler.need and (session.may_block or cost <= costs.STEP):
        loaded = campaign.catalogue.changes_read
        if need := handler.need(session, campaign, items, call.state):
            return need
        if campaign.catalogue.changes_read != loaded:  # which the cost depends on
            items, cost = _cut(campaign, handler, items)
    return (items, cost) if session.may_block or cost <= costs.STEP else Need.OWN_THREAD


def _cut(
    campaign: Campaign, handler: Handler[Any, Any], items: Sequence[Any]
) -> tuple[Sequence[Any], float]:
    """As many as fit in a step, and at least one. Other calls do not affect where it cuts."""
    total = 0.0
    for count, item in enumerate(items):
        cost = handler.size(campaign, item)
        if count and total + cost > costs.STEP:
            return items[:count], total
        total += cost
    return items, total
