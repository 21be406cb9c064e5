"""Keeps the health status true and the API keys fresh."""

import asyncio
from collections.abc import Callable, Sequence
from functools import partial

from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.refusal import RefusalError
from cobandit_store import api_keys, timeline

BEAT = 0.5  # seconds

LoadKeys = Callable[[Sequence[api_keys.KeyRow]], None]
Revoked = dict[str, tuple[float, str]]  # by a key's id: when, and the timeline that last said so


async def beat(engine: Engine, load_keys: LoadKeys, report: Callable[[bool], None]) -> None:
    revoked: Revoked = {}
    while True:
        await asyncio.sleep(BEAT)
        checking = asyncio.create_task(_check(engine, load_keys, revoked))
        while not checking.done():
            await asyncio.wait([checking], timeout=BEAT)
            engine.notice_silence()
            report(engine.available)


async def _check(engine: Engine, load_keys: LoadKeys, revoked: Revoked) -> None:
    try:
        present, keys = await engine.maintain(
            lambda s: (timeline.present(s.db), api_keys.every(s.db)), writes=False
        )
        revoked |= {key.id: (key.revoked_at, present) for key in keys if key.revoked_at is not None}
        # A database that has gone back in time must not bring one back to life.
        lost = {id_: time for id_, (time, said_by) in revoked.items() if said_by != present}
        load_keys([key._replace(revoked_at=lost.get(key.id, key.revoked_at)) for key in keys])
        for id_ in lost.keys() & {key.id for key in keys}:
            await engine.maintain(partial(_revoke, id_, lost[id_]))
        if not engine.available:
            await engine.recover()
    except RefusalError:
        pass  # the engine has noted the outage
    except Exception as error:
        engine.fail(error)


def _revoke(key_id: str, time: float, session: Session) -> None:
    api_keys.revoke(session.db, key_id, time)
