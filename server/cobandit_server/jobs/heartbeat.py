"""Keeps the health status true and the API keys fresh."""

import asyncio
from collections.abc import Callable, Sequence
from functools import partial

from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.refusal import RefusalError
from cobandit_store import api_keys

BEAT = 0.5  # seconds

LoadKeys = Callable[[Sequence[api_keys.KeyRow]], None]


async def beat(engine: Engine, load_keys: LoadKeys, report: Callable[[bool], None]) -> None:
    revoked: dict[str, float] = {}
    while True:
        await asyncio.sleep(BEAT)
        checking = asyncio.create_task(_check(engine, load_keys, revoked))
        while not checking.done():
            await asyncio.wait([checking], timeout=BEAT)
            engine.notice_silence()
            report(engine.available)


async def _check(engine: Engine, load_keys: LoadKeys, revoked: dict[str, float]) -> None:
    """`revoked` has each key that this server has seen revoked, and when it was."""
    try:
        keys = await engine.maintain(lambda s: api_keys.every(s.db), writes=False)
        revoked |= {key.id: key.revoked_at for key in keys if key.revoked_at is not None}
        load_keys([key._replace(revoked_at=revoked.get(key.id)) for key in keys])
        # A database that has gone back in time must not bring one back to life.
        for key in keys:
            if key.revoked_at is None and key.id in revoked:
                await engine.maintain(partial(_revoke, key.id, revoked[key.id]))
        if not engine.available:
            await engine.recover()
    except RefusalError:
        pass  # the engine has noted the outage
    except Exception as error:
        engine.fail(error)


def _revoke(key_id: str, time: float, session: Session) -> None:
    api_keys.revoke(session.db, key_id, time)
