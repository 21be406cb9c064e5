"""Gives each campaign its policy, and holds the caches that outlive a campaign's object."""

from cobandit_server.core.linear.learners import Learners
from cobandit_server.core.linear.policy import LinearPolicy
from cobandit_server.core.linear.state import SharedState
from cobandit_server.core.policy import Policy
from cobandit_server.core.sums import CampaignSums
from cobandit_server.settings import Settings


class Policies:
    def __init__(self, cache_bytes: int = 0) -> None:
        self.learners = Learners(cache_bytes)

    def create(self, settings: Settings, sums: CampaignSums) -> Policy:
        return LinearPolicy(SharedState(settings.algorithm, settings, sums), self.learners)
