"""The regret that the server expects of its own decisions."""

import numpy as np

from cobandit_learning.policy import Ranking
from cobandit_learning.request import Request
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.session import Session

# Estimating regret costs more than deciding. So as a campaign grows, one decision in a
# stride, picked at random, stands for the others, which leaves the sum unbiased.
DECISIONS_A_STRIDE = 500
LONGEST_STRIDE = 32


class RegretEstimate:
    """In the warm-up not even the units are known, so its random choices are priced afterwards:
    each as a random choice among the candidates of one of the decisions that follow.
    """

    def __init__(self, session: Session, campaign: Campaign) -> None:
        self.by_task: dict[str, float] = {}
        self._campaign, self._rng = campaign, session.rng
        self._warming_up = campaign.policy.status().warming_up
        decided = max(campaign.row.decisions, campaign.decided_here)  # the row's count lags
        self._stride = min(1 + decided // DECISIONS_A_STRIDE, LONGEST_STRIDE)
        self._countdown = int(self._rng.random() * self._stride)

    def add(self, request: Request, ranking: Ranking, candidate: int) -> float | None:
        """What it adds to the sum, if it is among those that are picked."""
        campaign = self._campaign
        if self._warming_up:
            campaign.warm_up_decisions_left += 1
            return None
        self._countdown -= 1
        if self._countdown >= 0:
            return None
        self._countdown = self._stride - 1
        amount = self._stride * self._regret(ranking, candidate)
        if owed := min(campaign.warm_up_decisions_left, self._stride):
            campaign.warm_up_decisions_left -= owed
            amount += owed * self._regret(ranking, int(self._rng.choice(request.allowed())))
        if amount:
            self.by_task[request.task] = self.by_task.get(request.task, 0.0) + amount
        return amount

    def _regret(self, ranking: Ranking, candidate: int) -> float:
        regret = ranking.regret(candidate, self._rng)
        return regret if 0 < regret < np.inf else 0.0  # a counter would stick at anything else
