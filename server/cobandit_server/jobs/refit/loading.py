"""Loads large models away from the main runner, so that only their campaigns' calls wait."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any, TypeVar

from cobandit_server.campaigns import recommender
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.campaigns.catalogue import in_time
from cobandit_server.campaigns.recommender import Loaded, LoadedRecommenders
from cobandit_server.costs import STEP_SECONDS, Need
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.policies.policy import Preparation
from cobandit_store import recommenders
from cobandit_store.campaigns import CampaignRow

T = TypeVar("T")


class Loader:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._running: dict[object, asyncio.Task[None]] = {}

    async def load(self, name: str) -> None:
        """Brings the campaign's model closer to being ready. The caller then looks again."""
        await self._once(name, self._load)

    async def renew_recommender(self, name: str) -> None:
        """Loads the one that is published, unless the main runner has it."""
        await self._once(name, self._renew_recommender)

    async def when_ready(self, name: str, work: Callable[[Session, Campaign], T]) -> T:
        """Runs `work`, which only reads, with a model that knows every outcome so far."""
        wanted: list[int] = []

        def attempt(session: Session, campaign: Campaign) -> tuple[T] | Need:
            wanted.append(campaign.row.outcomes)
            campaign.note_use()
            need = campaign.load_model(session.db, min(wanted), may_block=session.may_block)
            return need or (work(session, campaign),)

        while isinstance(done := await self._engine.call_on(name, attempt, writes=False), Need):
            if done is Need.MODEL:
                await self.load(name)
        return done[0]

    def learn_ahead(self, name: str) -> None:
        """Uses the time in which a caller builds its next batch. That call would meet any error."""
        if not self._engine.queued_items:
            learning = self._engine.maintain_alongside(partial(_learn_ahead, name))
            learning.add_done_callback(asyncio.Future.exception)

    async def stop(self) -> None:
        await asyncio.gather(*self._running.values(), return_exceptions=True)

    async def _once(self, name: str, load: Callable[[str], Coroutine[Any, Any, None]]) -> None:
        if (key := (name, load)) not in self._running:
            self._running[key] = asyncio.create_task(load(name))
            self._running[key].add_done_callback(lambda _: self._running.pop(key))
        await asyncio.shield(self._running[key])

    async def _load(self, name: str) -> None:
        if prepared := await prepare(self._engine, name, None):
            await self._engine.maintain(lambda _: prepared.hand_over(), writes=False)

    async def _renew_recommender(self, name: str) -> None:
        engine = self._engine
        if wanted := await engine.maintain(partial(_out_of_date, name), writes=False):
            row, loaded = wanted
            new = await engine.maintain_heavily(name, partial(_load_recommender, row))
            while not await engine.maintain(partial(_prepare, name, new), writes=False):
                pass
            await engine.maintain(lambda _: _hand_over(row.origin, new, loaded), writes=False)


def _out_of_date(name: str, session: Session) -> tuple[CampaignRow, LoadedRecommenders] | None:
    campaign = session.campaign(name)
    row, loaded = campaign.row, campaign.recommenders
    is_current = row.origin in loaded and loaded[row.origin].epoch >= row.recommender
    return None if is_current else (row, loaded)


def _load_recommender(row: CampaignRow, session: Session) -> Loaded:
    db = session.db
    return recommender.load(lambda query: query(db), recommenders.find(db, row.origin))


def _prepare(name: str, new: Loaded, session: Session) -> bool:
    """A step of matching it with a large catalogue, while the one before it still answers."""
    campaign = session.campaign(name)
    listing = campaign.catalogue.last_listing
    if listing is None or not campaign.takes_a_pool(listing.count):
        return True
    return in_time(new.recommender.preparing(listing), time.perf_counter() + STEP_SECONDS / 3)


def _hand_over(origin: int, new: Loaded, loaded: LoadedRecommenders) -> None:
    if origin not in loaded or loaded[origin].epoch < new.epoch:
        loaded[origin] = new


async def prepare(engine: Engine, name: str, arrays: bytes | None) -> Preparation | None:
    """For a model that is about to be published, or else for the one in force."""
    work = await engine.maintain(lambda s: s.campaign(name).policy.prepare(arrays), writes=False)
    if work is None:
        return None
    light = partial(engine.maintain, writes=False)
    run: Any = partial(engine.maintain_heavily, name) if work.is_heavy else light
    while await run(lambda s: work.step(s.db, s.now)):
        pass
    return work


def _learn_ahead(name: str, session: Session) -> None:
    campaign = session.campaign(name)
    if campaign.decided_here:  # or its model may never be needed here
        campaign.load_model(session.db, campaign.row.outcomes, may_block=False)
