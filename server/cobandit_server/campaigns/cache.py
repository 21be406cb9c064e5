"""The campaigns that one runner has in memory, within a budget."""

import time

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.campaigns.catalogue import Catalogue
from cobandit_server.campaigns.recommender import LoadedRecommenders
from cobandit_server.policies.runtimes import Runtimes
from cobandit_store import campaigns
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection

IDLE_SECONDS = 10.0  # after which a campaign's caches may make room for others'
LONGEST_PASSING_IDLE = 60.0  # seconds


class CampaignCache:
    def __init__(self, budget: int, *, is_passing: bool) -> None:
        """One that `is_passing` serves heavy work, and soon drops what that has loaded."""
        self.campaigns: dict[str, Campaign] = {}
        self.recommenders: LoadedRecommenders = {}
        self._catalogues: dict[int, Catalogue] = {}  # by origin, so that they outlast a rebuild
        self._runtimes, self._budget, self._is_passing = Runtimes(budget), budget, is_passing

    def renew(self, db: Connection, row: CampaignRow) -> Campaign:
        before = self.campaigns.get(row.name)
        self.forget(row.name)
        self._runtimes.task_cache.forget(row.id)  # what it cached as a draft, under another name
        campaign = Campaign(db, row, self._runtimes, self.recommenders, self._catalogues)
        self.campaigns[row.name] = campaign
        if before:
            campaign.used_at = before.used_at
        return campaign

    def forget(self, name: str) -> None:
        """An online model and the catalogue stay, as they hold only what was committed."""
        if campaign := self.campaigns.pop(name, None):
            self._runtimes.task_cache.forget(campaign.id)

    def trim(self, db: Connection) -> int:
        """Drops idle campaigns' catalogues and models while they are over the budget.

        Gives the bytes that all caches then take.
        """
        models, now = self._runtimes.models, time.monotonic()
        for campaign_id in models.keys() - {each.id for each in self.campaigns.values()}:
            if self._is_passing or not campaigns.is_named(db, campaign_id):
                del models[campaign_id]
        origins = {each.row.origin for each in self.campaigns.values()}
        for origin in (self.recommenders.keys() | self._catalogues.keys()) - origins:
            if self._is_passing or not campaigns.is_named_origin(db, origin):
                self.recommenders.pop(origin, None)
                self._catalogues.pop(origin, None)
        used = [each for each in self.campaigns.values() if each.used_at or each.id in models]
        used.sort(key=lambda each: each.used_at)
        total = self._bytes_held()
        for campaign in used:
            idle = now - campaign.used_at
            crowded = total > self._budget and idle > IDLE_SECONDS and campaign is not used[-1]
            if crowded or (self._is_passing and idle > LONGEST_PASSING_IDLE):
                models.pop(campaign.id, None)
                self._catalogues.pop(campaign.row.origin, None)
                self.recommenders.pop(campaign.row.origin, None)
                self.forget(campaign.name)
                total = self._bytes_held()
        return total + self._runtimes.task_cache.nbytes

    def _bytes_held(self) -> int:
        models = sum(replay.model.nbytes for _, replay in self._runtimes.models.values())
        own = [each.histories.nbytes for each in self.campaigns.values()]
        own += [each.nbytes for each in self._catalogues.values()]
        models += sum(each.recommender.nbytes for each in self.recommenders.values())
        return models + sum(own)
