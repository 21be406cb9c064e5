import asyncio
import inspect
from collections.abc import AsyncIterator, Iterator

import numpy as np
import pytest

from cobandit.v1 import service_pb2
from cobandit_client import (
    CATALOGUE,
    AsyncClient,
    Candidate,
    Client,
    CobanditError,
    LogEntry,
    Request,
)

SCRIPT = [
    ("put_actions", [Candidate("a", {"price": 1}), Candidate("b", {"price": 2})]),
    ("retire_actions", ["b"]),
    ("list_actions",),
    ("select_actions", [Request("shop", CATALOGUE, request_id=n) for n in "12"] + [("shop", [])]),
    ("select_action", "shop", ["unknown"]),
    ("report_reward", "shop/1", 1.0),
    ("report_rewards", [("shop/1", 1.0), ("shop/3", 1.0)]),
    ("cancel_decision", "shop/2"),
    ("import_log", [LogEntry("other", "1", Candidate("a"), 1.0)]),
    ("delete_task", "other"),
    ("get_task", "other"),
    ("delete_campaign",),
    ("export_log",),
]


def methods(kind):
    return {
        name: (inspect.signature(method), method.__doc__)
        for name, method in vars(kind).items()
        if not name.startswith("_")
    }


def test_both_clients_have_the_same_method_for_every_rpc():
    rpcs = service_pb2.DESCRIPTOR.services_by_name["Cobandit"].methods_by_name

    assert methods(Client) == methods(AsyncClient)
    names = {name.title().replace("_", "") for name in methods(Client)}
    assert names == {*rpcs, "CheckHealth", "Close"}


def test_both_clients_get_the_same_answers(server, client, campaign):
    async def settled(result):
        if isinstance(result, AsyncIterator):
            return [item async for item in result]
        if isinstance(result, Iterator):
            return list(result)
        return await result if inspect.isawaitable(result) else result

    async def play(player):
        await settled(player.create_campaign(campaign, seed=0))
        answers = []
        for method, *arguments in SCRIPT:
            try:
                answers.append(repr(await settled(getattr(player, method)(campaign, *arguments))))
            except CobanditError as error:
                answers.append(error.code)
        return answers

    async def play_both():
        async with AsyncClient(server.address) as other:
            return await play(client), await play(other)

    blocking, awaited = asyncio.run(play_both())

    assert awaited == blocking
    assert "Decision(id='shop/1'" in awaited[3]


def test_a_client_made_outside_the_loop_serves_concurrent_calls(server, campaign, monkeypatch):
    monkeypatch.setattr("cobandit_client.call.PAGE_SIZE", 7)
    client = AsyncClient(server.address)

    async def visit(task):
        decision = await client.select_action(campaign, task, np.eye(2))
        return await client.report_reward(campaign, decision.id, 1.0)

    async def play():
        async with client:
            await client.create_campaign(campaign, dimension=2)
            assert all(await asyncio.gather(*(visit(f"task-{n}") for n in range(20))))
            assert [task.rewards async for task in client.list_tasks(campaign)] == [1] * 20
        with pytest.raises(CobanditError, match="closed"):
            await client.refresh(campaign)

    asyncio.run(play())
