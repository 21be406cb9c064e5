"""A runner's connection and caches, and the transaction under way.

Memory changes along with the transaction. If that fails, every campaign that it touched is dropped
and read again, so nothing that was not committed is ever used. If the database may have gone back
in time, all caches are dropped, as they may hold what it has lost.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from cobandit_server import costs
from cobandit_server.campaigns.cache import CampaignCache
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.metrics import CampaignMetrics, Metrics
from cobandit_server.refusal import RefusalError, not_found
from cobandit_store import campaigns, tasks
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.errors import ConflictError

T = TypeVar("T")


class Session:
    def __init__(
        self,
        db: Connection,
        metrics: Metrics,
        cache_bytes: int,
        clock: Callable[[], float],
        *,
        may_block: bool = False,
    ) -> None:
        """One that `may_block` has its own thread for heavy work, so that no other call waits."""
        self.db, self.may_block = db, may_block
        self.now = clock()
        self.rng = np.random.default_rng()
        self._new_cache = partial(CampaignCache, cache_bytes, is_passing=may_block)
        self.cache = self._new_cache()
        self.timeline = 0  # work that was begun under an earlier one must be thrown away
        self._seen: tuple[int, str] | None = None  # its connection, and the database's timeline
        self.all_metrics = metrics
        self.on_refit_due: Callable[[str], object] = lambda campaign: None
        self.before_commit: list[Callable[[], object]] = []
        self.after_commit: list[Callable[[], object]] = []
        self._clock = clock
        self._touched: dict[str, Campaign] = {}

    def run(self, body: Callable[["Session"], T], *, writes: bool = True) -> T:
        """In one transaction. A body that refuses must do so before it changes anything."""
        self.now = self._clock()
        self.before_commit, self.after_commit, self._touched = [], [], {}
        try:
            with self.db.transaction(writes=writes):
                result = body(self)
                for write in self.before_commit:
                    write()
        except (RefusalError, costs.TooHeavyError):
            raise
        except BaseException:
            for name in list(self._touched):
                self.forget(name)
            raise
        for effect in self.after_commit:
            effect()
        return result

    def campaign(self, name: str) -> Campaign:
        return self._touched.get(name) or self.campaign_of(self.row(name))

    def row(self, name: str) -> CampaignRow:
        row = campaigns.find(self.db, name)
        if row is None:
            raise not_found("campaign", name)
        return row

    def campaign_of(self, row: CampaignRow) -> Campaign:
        self._check_timeline(row)
        campaign = self.cache.campaigns.get(row.name)
        if campaign is None or (campaign.id, campaign.row.revision) != (row.id, row.revision):
            campaign = self.cache.renew(self.db, row)
            if not row.is_draft:
                self._drop_series_of_erased_tasks(campaign)
        if self.may_block:
            campaign.note_use()
        self._touched[row.name] = campaign
        campaign.catch_up(self.db, row)
        return campaign

    def check_light(self, size: float) -> None:
        if size > costs.STEP and not self.may_block:
            raise costs.TooHeavyError

    def metrics(self, campaign: Campaign) -> CampaignMetrics:
        return self.all_metrics.of(campaign.name, campaign.row.origin)

    def count(self, campaign: Campaign, **amounts: float) -> None:
        self.report(campaign, lambda metrics: metrics.add(amounts))

    def count_regret(self, campaign: Campaign, name: str, by_task: dict[str, float]) -> None:
        if by_task:
            self.report(campaign, lambda metrics: metrics.add_regret(name, by_task))

    def report(self, campaign: Campaign, effect: Callable[[CampaignMetrics], None]) -> None:
        """After the commit. A draft has no metrics."""
        if not campaign.row.is_draft:
            self.after_commit.append(lambda: effect(self.metrics(campaign)))

    def forget(self, name: str) -> None:
        self._touched.pop(name, None)
        self.cache.forget(name)

    def forget_deleted(self, name: str) -> None:
        self.forget(name)
        self.all_metrics.remove(name)

    def _check_timeline(self, row: CampaignRow) -> None:
        """A lost connection counts too: a crash may have cost commits that were not yet flushed."""
        before, self._seen = self._seen, (self.db.connects, row.timeline)
        cached = self.cache.campaigns.get(row.name)
        if before not in (None, self._seen) or (cached and row.is_behind(cached.row)):
            # A new object, so that a model that is still being loaded is handed to the old one.
            self.cache = self._new_cache()
            self.timeline += 1
            if self._touched:
                raise ConflictError("the database may have gone back in time")

    def _drop_series_of_erased_tasks(self, campaign: Campaign) -> None:
        metrics = self.metrics(campaign)
        shown = set(metrics.tasks())
        for task in shown - tasks.find(self.db, campaign.id, shown).keys():
            metrics.remove_task(task)
