"""The regret that the server expects of its own decisions."""

import numpy as np

from cobandit_server.core.campaign import Campaign
from cobandit_server.core.offer import Scored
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
        self._stride = min(1 + campaign.row.decisions // DECISIONS_A_STRIDE, LONGEST_STRIDE)
        self._countdown = int(self._rng.random() * self._stride)

    def add(self, scored: Scored, candidate: int) -> None:
        campaign = self._campaign
        if campaign.model.warming_up:
            campaign.unpriced_decisions += 1
            return
        self._countdown -= 1
        if self._countdown < 0:
            self._countdown = self._stride - 1
            self._count(scored, candidate, self._stride)
            if owed := min(campaign.unpriced_decisions, self._stride):
                campaign.unpriced_decisions -= owed
                self._count(scored, int(self._rng.choice(scored.offer.allowed())), owed)

    def _count(self, scored: Scored, candidate: int, decisions: int) -> None:
        regret = scored.regret(self._campaign.model, candidate, self._rng)
        if 0 < regret < np.inf:  # a counter would stick at anything else
            task = scored.offer.selection.task
            self.by_task[task] = self.by_task.get(task, 0.0) + decisions * regret
