"""Loads large models on a thread of their own, so that only their campaigns' calls wait."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from typing import TypeVar

from cobandit_server.background.jobs import read
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.policy import Loading
from cobandit_server.core.session import Session
from cobandit_server.engine import Engine
from cobandit_server.refusal import try_again
from cobandit_store.database import Database
from cobandit_store.errors import ConflictError, UnavailableError

T = TypeVar("T")


class Loader:
    def __init__(self, engine: Engine, database: Database) -> None:
        self._engine, self._database = engine, database
        self._thread = ThreadPoolExecutor(1, "loader")
        self._running: dict[str, asyncio.Task[None]] = {}

    async def load(self, name: str) -> None:
        """Brings the campaign's model closer to being ready. The caller then looks again."""
        if name not in self._running:
            self._running[name] = asyncio.create_task(self._load(name))
        await asyncio.shield(self._running[name])

    async def when_ready(self, name: str, work: Callable[[Session, Campaign], T]) -> T:
        """Runs `work`, which only reads, with the campaign's model up to date."""

        def attempt(session: Session, campaign: Campaign) -> list[T]:
            return [work(session, campaign)] if campaign.policy.is_ready(session.db) else []

        while not (done := await self._engine.call_on(name, attempt, writes=False)):
            await self.load(name)
        return done[0]

    async def stop(self) -> None:
        await asyncio.gather(*self._running.values(), return_exceptions=True)
        self._thread.shutdown()

    async def _load(self, name: str) -> None:
        try:
            if loading := await self._engine.upkeep(partial(_begin, name), writes=False):
                await asyncio.wrap_future(self._thread.submit(self._run, loading))
                await self._engine.upkeep(lambda _: loading.hand_over(), writes=False)
        except (ConflictError, UnavailableError):
            raise try_again("the database is unavailable") from None
        finally:
            del self._running[name]

    def _run(self, loading: Loading) -> None:
        with closing(self._database.connect()) as db:
            loading.run(partial(read, db))


def _begin(name: str, session: Session) -> Loading | None:
    policy = session.campaign(name).policy
    return None if policy.is_ready(session.db) else policy.loading()
