"""The regret that the server expects of its own decisions."""

from collections.abc import Sequence

import numpy as np

from cobandit_learning.lists.rankings import Rankings
from cobandit_learning.policy import Ranking
from cobandit_learning.request import Request
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session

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

    def of_batch(
        self, requests: Sequence[Request], rankings: Rankings, served: Sequence[int]
    ) -> list[float | None]:
        """What each adds to the sum, if it is among those that are picked."""
        amounts: list[float | None] = [None] * len(requests)
        if self._warming_up:
            self._campaign.warm_up_decisions_left += len(requests)
            return amounts
        for n in range(int(self._rng.random() * self._stride), len(requests), self._stride):
            if amount := self._of_stride(requests[n], rankings.ranking(n), served[n]):
                amounts[n], task = amount, requests[n].task
                self.by_task[task] = self.by_task.get(task, 0.0) + amount
        return amounts

    def _of_stride(self, request: Request, ranking: Ranking, candidate: int) -> float:
        amount = self._stride * self._regret(ranking, candidate)
        if owed := min(self._campaign.warm_up_decisions_left, self._stride):
            self._campaign.warm_up_decisions_left -= owed
            amount += owed * self._regret(ranking, int(self._rng.choice(request.allowed())))
        return amount

    def _regret(self, ranking: Ranking, candidate: int) -> float:
        regret = ranking.regret(candidate, self._rng)
        return regret if 0 < regret < np.inf else 0.0  # a counter would stick at anything else
