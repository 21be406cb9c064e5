"""Keeps the health status true and the API keys fresh."""

import asyncio
from collections.abc import Callable, Sequence

from cobandit_server.engine.engine import Engine
from cobandit_server.refusal import RefusalError
from cobandit_store import api_keys

BEAT = 0.5  # seconds

LoadKeys = Callable[[Sequence[api_keys.KeyRow]], None]


async def beat(engine: Engine, load_keys: LoadKeys, report: Callable[[bool], None]) -> None:
    while True:
        await asyncio.sleep(BEAT)
        checking = asyncio.create_task(_check(engine, load_keys))
        while not checking.done():
            await asyncio.wait([checking], timeout=BEAT)
            engine.notice_silence()
            report(engine.available)


async def _check(engine: Engine, load_keys: LoadKeys) -> None:
    try:
        load_keys(await engine.maintain(lambda s: api_keys.every(s.db), writes=False))
        if not engine.available:
            await engine.recover()
    except RefusalError:
        pass  # the engine has noted the outage
    except Exception as error:
        engine.fail(error)
