"""All that the engine keeps between transactions, and the transaction under way.

Memory changes along with the transaction. If that fails, every campaign that it touched is dropped
and read again, so nothing that was not committed is ever used.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from cobandit_server.core.campaign import Campaign
from cobandit_server.core.catalogue import Catalogue
from cobandit_server.core.policies import Policies
from cobandit_server.metrics import CampaignMetrics, Metrics
from cobandit_server.refusal import RefusalError, not_found
from cobandit_store import campaigns, tasks
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection

T = TypeVar("T")


class Session:
    def __init__(
        self, db: Connection, metrics: Metrics, cache_bytes: int, clock: Callable[[], float]
    ) -> None:
        self.db = db
        self.now = clock()
        self.rng = np.random.default_rng()
        self.policies = Policies(cache_bytes)
        self.all_metrics = metrics
        self.on_refit_due: Callable[[str], object] = lambda campaign: None
        self.before_commit: list[Callable[[], object]] = []
        self.after_commit: list[Callable[[], object]] = []
        self._clock = clock
        self._campaigns: dict[str, Campaign] = {}
        self._catalogues: dict[str, Catalogue] = {}
        self._touched: dict[str, Campaign] = {}

    def run(self, work: Callable[["Session"], T], *, writes: bool = True) -> T:
        """In one transaction. Work that refuses must do so before it changes anything."""
        self.now = self._clock()
        self.before_commit, self.after_commit, self._touched = [], [], {}
        try:
            with self.db.transaction(writes=writes):
                result = work(self)
                for write in self.before_commit:
                    write()
        except RefusalError:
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
        row = campaigns.find(self.db, name)
        if row is None:
            raise not_found("campaign", name)
        return self.campaign_of(row)

    def campaign_of(self, row: CampaignRow) -> Campaign:
        campaign = self._campaigns.get(row.name)
        if campaign is None or (campaign.id, campaign.row.revision) != (row.id, row.revision):
            self.forget(row.name)
            campaign = self._campaigns[row.name] = Campaign(row, self.policies)
            self._drop_series_of_erased_tasks(campaign)
        self._touched[row.name] = campaign
        campaign.catch_up(self.db, row)
        return campaign

    def catalogue(self, campaign: Campaign) -> Catalogue:
        if campaign.name not in self._catalogues:
            self._catalogues[campaign.name] = Catalogue(campaign)
        return self._catalogues[campaign.name]

    def metrics(self, campaign: Campaign) -> CampaignMetrics:
        return self.all_metrics.of(campaign.name, campaign.id)

    def count(self, campaign: Campaign, **amounts: float) -> None:
        self.after_commit.append(lambda: self.metrics(campaign).add(amounts))

    def count_regret(self, campaign: Campaign, name: str, by_task: dict[str, float]) -> None:
        if by_task:
            self.after_commit.append(lambda: self.metrics(campaign).add_regret(name, by_task))

    def show(self, campaign: Campaign) -> None:
        """Brings its gauges up to date."""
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

    def drop_models_of_unknown_campaigns(self) -> None:
        known = {campaign.id for campaign in self._campaigns.values()}
        for campaign_id in self.policies.models.keys() - known:
            if not campaigns.is_named(self.db, campaign_id):
                del self.policies.models[campaign_id]

    def known_campaigns(self) -> set[str]:
        return {*self._campaigns, *self.all_metrics.campaigns()}

    def _drop_series_of_erased_tasks(self, campaign: Campaign) -> None:
        metrics = self.metrics(campaign)
        shown = set(metrics.tasks())
        for task in shown - tasks.find(self.db, campaign.id, shown).keys():
            metrics.remove_task(task)
