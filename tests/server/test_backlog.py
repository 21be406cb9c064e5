"""Whose turn it is. No call here is run."""

import asyncio

import pytest

from cobandit_server import backlog
from cobandit_server.backlog import MOST_ITEMS, Backlog, Call
from cobandit_server.core.handlers import DECIDE
from cobandit_server.refusal import RefusalError


def queued(waiting, caller, items=1):
    call = Call(DECIDE, caller, "c", [None] * items)
    waiting.add(call)
    return call


def test_callers_take_turns_however_many_calls_each_has():
    async def main():
        waiting = Backlog()
        flood = [queued(waiting, "flood") for _ in range(500)]
        other = queued(waiting, "other")
        assert (await waiting.next_calls())[:3] == [flood[0], other, flood[1]]
        waiting.pass_turn(flood[:1])
        assert (await waiting.next_calls())[:2] == [other, flood[0]]

    asyncio.run(main())


def test_a_caller_that_fills_the_backlog_is_refused_and_others_are_not():
    async def main():
        waiting = Backlog()
        queued(waiting, "flood", MOST_ITEMS)
        with pytest.raises(RefusalError, match="overloaded"):
            queued(waiting, "flood")
        with pytest.raises(RefusalError, match="overloaded"):
            for caller in range(MOST_ITEMS):
                queued(waiting, caller, 100)
        assert waiting.size == 2 * MOST_ITEMS

    asyncio.run(main())


def test_only_the_long_queue_is_shed_and_not_its_call_that_has_begun(monkeypatch):
    async def main():
        waiting = Backlog()
        other = queued(waiting, "other")
        flood = [queued(waiting, "flood") for _ in range(100)]
        flood[0].sheddable = False
        monkeypatch.setattr(backlog, "LONGEST_WAIT", -1)
        monkeypatch.setattr(backlog, "LONGEST_BACKLOG", -1)
        left = await waiting.next_calls()
        assert left == [other, flood[0], *flood[-backlog.FEWEST_TO_SHED :]]
        assert all(isinstance(c.future.exception(), RefusalError) for c in flood if c not in left)

    asyncio.run(main())
