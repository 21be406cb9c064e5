"""All that the engine keeps between transactions, and the transaction under way.

Memory changes along with the transaction. If that fails, every campaign that it touched is dropped
and read again, so nothing that was not committed is ever used.
"""

import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from cobandit_server import costs
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.campaigns.catalogue import Catalogue
from cobandit_server.metrics import CampaignMetrics, Metrics
from cobandit_server.policies.policies import Policies
from cobandit_server.refusal import RefusalError, not_found
from cobandit_store import campaigns, tasks
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection

T = TypeVar("T")

IDLE_SECONDS = 10.0  # after which a campaign's caches may make room for others'
LONGEST_HEAVY_IDLE = 60.0  # seconds, after which one that may block drops them anyway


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
        self.policies = Policies(cache_bytes)
        self.all_metrics = metrics
        self.on_refit_due: Callable[[str], object] = lambda campaign: None
        self.before_commit: list[Callable[[], object]] = []
        self.after_commit: list[Callable[[], object]] = []
        self._clock, self._cache_bytes = clock, cache_bytes
        self._used_at: dict[str, float] = {}  # the one used last comes last
        self._campaigns: dict[str, Campaign] = {}
        self._catalogues: dict[str, Catalogue] = {}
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
        if known := self._touched.get(name):
            return known
        return self.campaign_of(self.row(name))

    def row(self, name: str) -> CampaignRow:
        row = campaigns.find(self.db, name)
        if row is None:
            raise not_found("campaign", name)
        return row

    def check_light(self, cost: float) -> None:
        if cost > costs.STEP and not self.may_block:
            raise costs.TooHeavyError

    def note_use(self, campaign: Campaign) -> None:
        self._used_at.pop(campaign.name, None)
        self._used_at[campaign.name] = time.monotonic()

    def campaign_of(self, row: CampaignRow) -> Campaign:
        campaign = self._campaigns.get(row.name)
        if campaign is None or (campaign.id, campaign.row.revision) != (row.id, row.revision):
            self.forget(row.name)
            campaign = self._campaigns[row.name] = Campaign(self.db, row, self.policies)
            campaign.policy.forget()  # what it cached as a draft, under another name
            if not row.is_draft:
                self._drop_series_of_erased_tasks(campaign)
        if self.may_block:
            self.note_use(campaign)
        self._touched[row.name] = campaign
        campaign.catch_up(self.db, row)
        return campaign

    def catalogue(self, campaign: Campaign) -> Catalogue:
        if campaign.name not in self._catalogues:
            self._catalogues[campaign.name] = Catalogue(campaign)
        return self._catalogues[campaign.name]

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

    def show(self, campaign: Campaign) -> None:
        """Brings its gauges up to date."""
        if campaign.row.is_draft:
            return
        metrics, status = self.metrics(campaign), campaign.policy.status()
        metrics.show(
            status.warming_up,
            campaign.muted(),
            rank=status.rank,
            dimension=status.dimension,
            model_version=status.model_version,
            tasks=campaign.row.tasks,
        )
        metrics.show_lift(campaign.lift())

    def forget(self, name: str) -> None:
        self._touched.pop(name, None)
        self._catalogues.pop(name, None)
        if campaign := self._campaigns.pop(name, None):
            campaign.policy.forget()

    def forget_deleted(self, name: str) -> None:
        self.forget(name)
        self._used_at.pop(name, None)
        self.all_metrics.remove(name)

    def trim(self) -> int:
        """Drops idle campaigns' catalogues and models while they are over the budget.

        Gives the bytes that all caches then take.
        """
        models, now = self.policies.models, time.monotonic()
        for campaign_id in models.keys() - {each.id for each in self._campaigns.values()}:
            if not campaigns.is_named(self.db, campaign_id) or self.may_block:
                del models[campaign_id]
        total = sum(replay.model.nbytes for _, replay in models.values())
        total += sum(catalogue.nbytes for catalogue in self._catalogues.values())
        latest = next(reversed(self._used_at), None)
        for name, used_at in list(self._used_at.items()):
            crowded = total > self._cache_bytes and now - used_at > IDLE_SECONDS and name != latest
            if crowded or (self.may_block and now - used_at > LONGEST_HEAVY_IDLE):
                total -= self._drop_caches(name)
        return total + self.policies.task_cache.size

    def _drop_caches(self, name: str) -> int:
        campaign, catalogue = self._campaigns.get(name), self._catalogues.get(name)
        _, replay = self.policies.models.pop(campaign.id if campaign else 0, (0, None))
        self.forget(name)
        del self._used_at[name]
        return (catalogue.nbytes if catalogue else 0) + (replay.model.nbytes if replay else 0)

    def known_campaigns(self) -> set[str]:
        return {*self._campaigns, *self.all_metrics.campaigns()}

    def _drop_series_of_erased_tasks(self, campaign: Campaign) -> None:
        metrics = self.metrics(campaign)
        shown = set(metrics.tasks())
        for task in shown - tasks.find(self.db, campaign.id, shown).keys():
            metrics.remove_task(task)
