"""Whose turn it is. No call here is run."""

import asyncio
from contextlib import suppress

import pytest

from cobandit_server.decide.path import DECIDE
from cobandit_server.engine import backlog
from cobandit_server.engine.backlog import MOST_ITEMS, WORTH_A_COMMIT, Backlog, Call
from cobandit_server.refusal import RefusalError
from tests.waiting import PATIENCE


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


def taken_in(first_calls, intake_seconds, coming):
    """How many of those `coming` arrive before a commit begins. One comes at each loop's turn."""
    arrived = 0

    async def send(waiting):
        nonlocal arrived
        while arrived < coming:
            arrived += 1
            with suppress(RefusalError):
                queued(waiting, "flood")
            await asyncio.sleep(0)

    async def main():
        waiting = Backlog()
        for _ in range(first_calls):
            queued(waiting, "flood")
        async with asyncio.timeout(PATIENCE):
            sending = asyncio.create_task(send(waiting))
            await waiting.next_calls(intake_seconds)
        sending.cancel()

    asyncio.run(main())
    return arrived


@pytest.mark.parametrize("first_calls", [1, WORTH_A_COMMIT])
def test_a_lone_call_and_a_full_commit_wait_for_no_others(first_calls):
    assert taken_in(first_calls, intake_seconds=0, coming=10) == 0


def test_a_few_calls_wait_for_others_to_share_their_commit():
    assert taken_in(2, intake_seconds=0, coming=3) == 3


def test_an_intake_lasts_while_calls_come_though_they_are_refused():
    coming = 5 * backlog.MOST_CALLS
    assert taken_in(WORTH_A_COMMIT, intake_seconds=2 * PATIENCE, coming=coming) == coming


def test_an_intake_ends_though_calls_still_come():
    assert taken_in(WORTH_A_COMMIT, intake_seconds=0.2, coming=float("inf")) > 0
