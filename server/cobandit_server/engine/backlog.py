"""The calls that wait for a runner: whose turn it is, which share a commit, and which are shed."""

import asyncio
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, count, islice, takewhile, zip_longest
from typing import Any

from cobandit_server.engine.handler import CallState, Handler
from cobandit_server.refusal import try_again

MOST_IN_A_COMMIT = 128  # calls
WORTH_A_COMMIT = 50  # items
GATHER_STEP, GATHER_STEPS = 0.001, 8  # seconds, and how many at most
POSTPONED_BY = 0.5  # seconds

# Past these, only queues with less than a share take calls. Past twice these, none does.
MOST_ITEMS, MOST_CALLS, SHARE = 8000, 1024, 1 / 32
LONGEST_WAIT = 0.5  # seconds in the queue, past which a call is late
LONGEST_BACKLOG = 0.5  # seconds of serving late calls: one slow call or commit is no overload
FEWEST_TO_SHED = 16  # calls: nor are a few large ones

OVERLOADED = "the server is overloaded"


@dataclass(slots=True, eq=False)
class Call:
    """A transaction of its own, or else a handler's items, which are done in steps."""

    work: Callable[..., Any] | Handler[Any, Any]
    queue: Hashable  # those with the same one are served in order, and queues take turns
    campaign: str = ""
    items: Sequence[Any] = ()
    writes: bool = True
    sheddable: bool = True
    pauses_the_loop: bool = True
    results: list[Any] = field(default_factory=list)  # of the items that are done
    state: CallState = field(default_factory=CallState)
    future: asyncio.Future[Any] = field(init=False)
    queued_at: float = field(init=False)
    size: int = field(init=False)
    has_items: bool = field(init=False)

    def __post_init__(self) -> None:
        self.size, self.has_items = len(self.items) or 1, isinstance(self.work, Handler)


@dataclass(slots=True)
class _Queue:
    calls: deque[Call] = field(default_factory=deque)
    size: int = 0
    late_since: float | None = None


class Backlog:
    def __init__(self) -> None:
        self.size = self.calls = 0
        self._queues: OrderedDict[Hashable, _Queue] = OrderedDict()  # the next in turn first
        self._changed, self._loop = asyncio.Event(), asyncio.get_running_loop()
        self._closed = False
        self._shared = False  # whether the last commit served several calls
        self._after_maintenance = False
        self._arrivals = 0  # refused ones too

    def add(self, call: Call) -> asyncio.Future[Any]:
        self._arrivals += 1
        if call.sheddable and (self.size >= MOST_ITEMS or self.calls >= MOST_CALLS):
            self._check_share(self._queues.get(call.queue) or _Queue())
        call.future = self._loop.create_future()
        self._enter(call)
        return call.future

    def postpone(self, call: Call) -> None:
        """Others pass it meanwhile, and the wait does not make it late."""
        self._leave(call)
        self._loop.call_later(POSTPONED_BY, self._enter, call)

    def close(self) -> None:
        self._closed = True
        self._changed.set()

    async def next_calls(self, intake_seconds: float = 0.0) -> list[Call]:
        """Those that may share the next transaction, in turn. None once it is closed and empty.

        However many are queued, it takes more in for `intake_seconds` if they keep coming.
        """
        intake_ends = time.monotonic() + intake_seconds
        while self._queues or not self._closed:
            if not self._queues:
                self._changed.clear()
                await self._changed.wait()
                continue
            await self._gather(intake_ends)
            for queue in list(self._queues.values()):
                self._shed(queue)
            calls = self._in_turn()
            # A caller whose deadline has passed is no longer there.
            for gone in [call for call in calls if call.future.cancelled()]:
                self.finish(gone, None)
                calls.remove(gone)
            if calls:
                return calls
        return []

    def pass_turn(self, served: Sequence[Call]) -> None:
        self._shared = len(served) > 1
        self._after_maintenance = not (served[0].sheddable or served[0].has_items)
        for call in served:
            self._queues.move_to_end(call.queue)

    def finish(self, call: Call, result: object) -> None:
        self._leave(call)
        if call.future.cancelled():
            return
        if isinstance(result, Exception):
            call.future.set_exception(result)
        else:
            call.future.set_result(result)

    def _enter(self, call: Call) -> None:
        queue = self._queues.get(call.queue) or self._queues.setdefault(call.queue, _Queue())
        call.queued_at = time.monotonic()
        queue.calls.append(call)
        self._count(queue, call, 1)
        self._changed.set()

    def _leave(self, call: Call) -> None:
        queue = self._queues[call.queue]
        queue.calls.remove(call)
        self._count(queue, call, -1)
        if not queue.calls:
            del self._queues[call.queue]

    def _check_share(self, queue: _Queue) -> None:
        full = max(self.size / MOST_ITEMS, self.calls / MOST_CALLS)
        own = max(queue.size / MOST_ITEMS, len(queue.calls) / MOST_CALLS)
        if full >= (1 if own >= SHARE else 2):
            raise try_again(OVERLOADED)

    def _count(self, queue: _Queue, call: Call, sign: int) -> None:
        queue.size += sign * call.size
        self.size += sign * call.size
        self.calls += sign

    def _first(self) -> Call:
        return next(iter(self._queues.values())).calls[0]

    def _more_may_come(self) -> bool:
        first = self._first()
        if first.has_items:
            return self._shared or self.calls > 1
        # gRPC hands calls over only while the loop runs, so steps in a row would shut them out.
        return self._after_maintenance and not first.sheddable

    async def _gather(self, intake_ends: float) -> None:
        """Waits while calls keep coming: until the intake ends, or so that more share the commit.

        gRPC hands them over one by one, and only while the loop runs. Those that it still holds
        cannot take turns or be shed, so every call behind them would be late.
        """
        steps_to_share = GATHER_STEPS if self._more_may_come() else 0
        for step in count():
            has_room = step < steps_to_share and self.size < WORTH_A_COMMIT
            if not has_room and time.monotonic() >= intake_ends:
                return
            before = self._arrivals
            await asyncio.sleep(GATHER_STEP)
            if self._arrivals == before:
                return

    def _shed(self, queue: _Queue) -> None:
        """While a backlog lasts, refuses its late calls, so that the others are answered soon."""
        now = time.monotonic()
        if now - queue.calls[0].queued_at <= LONGEST_WAIT:
            queue.late_since = None
            return
        queue.late_since = queue.late_since or now
        if now - queue.late_since > LONGEST_BACKLOG:
            for call in list(queue.calls)[:-FEWEST_TO_SHED]:
                if call.sheddable and now - call.queued_at > LONGEST_WAIT:
                    self.finish(call, try_again(OVERLOADED))

    def _in_turn(self) -> list[Call]:
        if not (first := self._first()).has_items:
            return [first]
        queues: Iterable[Iterable[Call]] = (
            takewhile(lambda call: call.has_items, queue.calls)
            for queue in islice(self._queues.values(), MOST_IN_A_COMMIT)
        )
        return list(
            islice(filter(None, chain.from_iterable(zip_longest(*queues))), MOST_IN_A_COMMIT)
        )
