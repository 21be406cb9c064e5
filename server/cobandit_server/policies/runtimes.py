"""Gives each campaign its policy, and holds the caches that outlive a campaign's object."""

from cobandit_learning import online
from cobandit_server.policies.linear.policy import LinearPolicy
from cobandit_server.policies.linear.state import SharedState
from cobandit_server.policies.linear.task_cache import TaskCache
from cobandit_server.policies.online.policy import LoadedModels, OnlinePolicy
from cobandit_server.policies.policy import Policy
from cobandit_server.policies.sums import CampaignSums
from cobandit_server.settings import Settings
from cobandit_store.campaigns import CampaignRow


class Runtimes:
    def __init__(self, cache_bytes: int = 0) -> None:
        self.task_cache = TaskCache(cache_bytes)
        self.models: LoadedModels = {}

    def create(self, row: CampaignRow, settings: Settings, sums: CampaignSums) -> Policy:
        if isinstance(settings.algorithm, online.Algorithm):
            return OnlinePolicy(settings.algorithm, settings, row, self.models)
        return LinearPolicy(SharedState(settings.algorithm, settings, sums), row, self.task_cache)
