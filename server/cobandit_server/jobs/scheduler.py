"""Looks at every campaign once a second, and starts what it needs."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial

from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.feedback import misses, silence
from cobandit_server.jobs import lift_upkeep, maintenance
from cobandit_server.jobs.diagnosis import diagnose
from cobandit_server.jobs.driver import JobDriver
from cobandit_server.jobs.refit import checkpointing, event_fits
from cobandit_server.jobs.refit.bursts import LONGEST_BURST, BurstTimer, FloodGauge
from cobandit_server.jobs.refit.checkpointing import Checkpointer
from cobandit_server.jobs.refit.event_fits import EventFitter
from cobandit_server.jobs.refit.loading import Loader
from cobandit_server.jobs.refit.refits import Refitter
from cobandit_server.jobs.refit.worker_calls import Left
from cobandit_server.metrics import Metrics
from cobandit_server.refusal import RefusalError
from cobandit_server.reports import lifts
from cobandit_store import campaigns, events, jobs, pending, statistics_queue
from cobandit_store.campaigns import CampaignRow, Silence

log = logging.getLogger(__name__)

TICK = 1.0  # seconds
CHECKPOINT_PAUSE = 2.0  # seconds between steps that can wait
PRUNING_PAUSE = DIAGNOSIS_PAUSE = 10.0
JUDGING_PAUSE = 5.0
DIAGNOSES_A_TICK = 2
IMPORTING = 900  # events in a tick
CAMPAIGNS_AT_ONCE = 25


@dataclass(slots=True)
class _Watch:
    """What was last seen of a campaign."""

    row: CampaignRow
    burst: BurstTimer
    flood: FloodGauge
    changed_at: float
    checkpointed_at: float
    pruned_at: float = 0.0
    events_paused_at: float = 0.0
    judged: tuple[int, float] = 0, 0.0  # the outcomes when silence was last judged, and the time
    diagnosed_at: float = 0.0
    diagnosed: object = None  # the activity that its findings were worked out from
    saved: bool = False  # whether its checkpoints are known to be up to date


@dataclass(frozen=True, slots=True)
class _Needs:
    row: CampaignRow
    refit: bool
    event_fit: bool
    renewing: bool
    closing: bool
    judging: bool
    counting: bool
    compacting: bool
    pruning: bool
    forgetting: bool
    jobs: bool
    activity: object


class Scheduler:
    def __init__(
        self,
        engine: Engine,
        checkpointer: Checkpointer,
        refitter: Refitter,
        fitter: EventFitter,
        loader: Loader,
        driver: JobDriver,
        metrics: Metrics,
    ) -> None:
        self._fitter, self._loader, self._driver, self._metrics = fitter, loader, driver, metrics
        self._engine, self._checkpointer, self._refitter = engine, checkpointer, refitter
        self._watched: dict[int, _Watch] = {}
        self._routines: dict[tuple[str, int], asyncio.Task[None]] = {}

    async def run(self) -> None:
        try:
            while True:
                if self._engine.available:
                    await _logged(self._round)
                await asyncio.sleep(TICK)
        finally:
            for routine in self._routines.values():
                routine.cancel()

    async def _round(self) -> None:
        seen: list[_Needs] = []
        while True:
            after = seen[-1].row.name if seen else ""
            page = await self._engine.maintain(partial(_inspect, after), writes=False)
            seen += page
            if len(page) < CAMPAIGNS_AT_ONCE:
                break
        self._watched = {needs.row.id: self._attend(needs) for needs in seen}
        names = {needs.row.name for needs in seen}
        self._diagnose_some(seen)
        cached = await self._engine.on_idle_sessions(partial(_drop_others, names))
        self._metrics.cache_bytes.set(sum(cached))
        for deleted in await self._engine.maintain(lambda s: campaigns.unnamed(s.db), writes=False):
            self._begin("erase", deleted, partial(maintenance.erase, self._engine, deleted))

    def _diagnose_some(self, seen: list[_Needs]) -> None:
        now, watched = time.monotonic(), self._watched
        changed = [n for n in seen if n.row.decisions and n.activity != watched[n.row.id].diagnosed]
        changed.sort(key=lambda needs: watched[needs.row.id].diagnosed_at)
        for needs in changed[:DIAGNOSES_A_TICK]:
            row, watch = needs.row, watched[needs.row.id]
            if now - watch.diagnosed_at > DIAGNOSIS_PAUSE:
                watch.diagnosed_at, watch.diagnosed = now, needs.activity
                self._begin("diagnose", row.id, partial(diagnose, self._engine, row.name))

    def _attend(self, needs: _Needs) -> _Watch:
        engine, row, now = self._engine, needs.row, time.monotonic()
        watch = self._watched.get(row.id) or _Watch(
            row, BurstTimer(row, now), FloodGauge(row), now, now
        )
        before, watch.row = watch.row, row
        changed = (before.learned, before.model_version) != (row.learned, row.model_version)
        if changed or before.revision != row.revision:
            watch.changed_at, watch.saved = now, False
        if before.model_version != row.model_version:  # which retention may have waited for
            watch.pruned_at = 0.0
        # Under traffic the next decision starts it. This waits for a burst of rewards to end.
        if watch.burst.should_refit(row, now, is_due=needs.refit):
            self._refitter.consider(row.name)
        if watch.flood.has_ebbed(row):
            self._begin("shuffle", row.id, partial(maintenance.shuffle, engine, row.name))
        # A fit in the middle of an import would only delay the one after it.
        if not needs.event_fit or row.last_event - before.last_event < IMPORTING:
            watch.events_paused_at = now
        if needs.event_fit and not 0 < now - watch.events_paused_at < LONGEST_BURST:
            self._fitter.consider(row.name)
        if needs.renewing:
            self._begin("renew", row.id, partial(self._loader.renew_recommender, row.name))
        if needs.jobs:
            self._driver.drive(row.name)
        if needs.closing:
            self._begin("close", row.id, partial(maintenance.close_windows, engine, row.name))
        if needs.judging and _should_judge(watch, now):
            watch.judged = row.outcomes, now
            self._begin("judge", row.id, partial(_judge_and_count, engine, row.name))
        if needs.counting:
            self._begin("count", row.id, partial(maintenance.count_misses, engine, row.name))
        if needs.compacting:
            self._begin("compact", row.id, partial(maintenance.compact, engine, row.name))
        if needs.pruning and now - watch.pruned_at > PRUNING_PAUSE:
            watch.pruned_at = now
            self._begin("prune", row.id, partial(maintenance.prune, engine, row.name))
        if needs.forgetting:
            forget = partial(maintenance.forget_old_actions, row.name)
            self._begin("forget", row.id, partial(engine.maintain, forget))
        if row.learned and not watch.saved and now - watch.checkpointed_at > CHECKPOINT_PAUSE:
            self._begin("checkpoint", row.id, partial(self._checkpoint, watch))
        return watch

    async def _checkpoint(self, watch: _Watch) -> None:
        changed_at = watch.changed_at
        quiet = time.monotonic() - changed_at > CHECKPOINT_PAUSE
        older_than = 0.0 if quiet else checkpointing.SAVE_EVERY
        step = partial(self._checkpointer.save_some, watch.row.name)
        try:
            # No pause for tasks that are far behind, or heavy traffic would outrun the steps.
            while (left := await step(older_than)) is Left.FAR_BEHIND:
                pass
            watch.saved = left is Left.NOTHING and quiet and watch.changed_at == changed_at
        finally:
            watch.checkpointed_at = time.monotonic()

    def _begin(self, kind: str, campaign_id: int, routine: Callable[[], Awaitable[object]]) -> None:
        key = kind, campaign_id
        if key not in self._routines:
            self._routines[key] = asyncio.create_task(_logged(routine))
            self._routines[key].add_done_callback(lambda _: self._routines.pop(key))


def _should_judge(watch: _Watch, now: float) -> bool:
    """An open question is asked again as time passes, and a closed one as outcomes come."""
    outcomes, judged_at = watch.judged
    if watch.row.silence == Silence.UNKNOWN:
        return now - judged_at > min((now - watch.changed_at) / 10, JUDGING_PAUSE)
    return outcomes != watch.row.outcomes and now - judged_at > JUDGING_PAUSE


async def _judge_and_count(engine: Engine, name: str) -> None:
    await maintenance.judge_silence(engine, name)
    await maintenance.count_misses(engine, name)


async def _logged(routine: Callable[[], Awaitable[object]]) -> None:
    """Whatever goes wrong, a later round tries again."""
    try:
        await routine()
    except RefusalError as refusal:
        log.debug("maintenance stopped short: %s", refusal.message)
    except Exception:
        log.exception("maintenance failed")


def _inspect(after: str, session: Session) -> list[_Needs]:
    found = []
    for row in campaigns.page(session.db, after, CAMPAIGNS_AT_ONCE):
        campaign = session.campaign_of(row)
        campaign.show(session.metrics(campaign))
        session.metrics(campaign).show_lift(lifts.present(session.db, campaign, session.now))
        if campaign.restrictions.any_job and not jobs.unfinished(session.db, row.origin):
            campaign.restrictions = campaign.restrictions._replace(any_job=False)
        loaded = campaign.recommenders.get(row.origin)
        counts = row.revision, row.decisions, row.learned
        found.append(
            _Needs(
                row,
                refit=campaign.refit_due(session.now),
                event_fit=event_fits.is_due(session.db, campaign, session.now),
                renewing=loaded is not None and loaded.epoch < row.recommender,
                closing=pending.first_due(session.db, row.origin, session.now) is not None,
                judging=silence.is_in_question(campaign),
                counting=misses.has_work(session.db, campaign, session.now),
                compacting=not statistics_queue.is_empty(session.db, row.id)
                or events.last_waiting(session.db, row.origin) is not None
                or lift_upkeep.has_work(session.db, campaign, session.now),
                pruning=campaign.settings.retention is not None,
                forgetting=maintenance.has_too_many_actions(campaign),
                jobs=campaign.restrictions.any_job,
                activity=(counts, session.metrics(campaign).events),
            )
        )
    return found


def _drop_others(names: set[str], session: Session) -> int:
    """Forgets campaigns that were deleted, and gives the bytes that its caches then take."""
    for name in {*session.cache.campaigns, *session.all_metrics.campaigns()} - names:
        if campaigns.find(session.db, name) is None:
            session.forget_deleted(name)
    return session.cache.trim(session.db)
