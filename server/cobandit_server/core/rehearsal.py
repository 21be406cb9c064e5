"""Forms the busiest tasks' beliefs under a new model before it is published.

Otherwise all would be formed in the first calls after it, which would wait for each other.
"""

import time

from cobandit_server.core.learners import Learner, beliefs
from cobandit_server.core.session import Session
from cobandit_store.arrays import unpack_named

MOST_TASKS = 256
FEWEST_OUTCOMES = 32  # with fewer, a belief is quick to form
STEP_SECONDS = 0.001  # calls wait behind a step, which forms at least one belief


class Rehearsal:
    def __init__(self, name: str, arrays: bytes, session: Session) -> None:
        self._campaign = campaign = session.campaign(name)
        self._dimension = campaign.dimension
        self._model = campaign.settings.policy.restore(unpack_named(arrays))
        self._model = self._model.widened(self._dimension)
        busiest = session.learners.in_use(campaign, MOST_TASKS)
        self._waiting = [each for each in busiest if each.history.position >= FEWEST_OUTCOMES]
        self._understudies: list[tuple[Learner, Learner]] = []

    @property
    def is_over(self) -> bool:
        return not self._waiting or self._campaign.dimension != self._dimension

    def step(self, session: Session) -> None:
        until, moment = time.perf_counter() + STEP_SECONDS, self._campaign.moment(session.now)
        while not self.is_over and time.perf_counter() < until:
            learner = self._waiting.pop()
            understudy = Learner(learner.history)
            beliefs([understudy], self._model, self._dimension, moment)
            self._understudies.append((learner, understudy))

    def hand_over(self, session: Session) -> None:
        """Once the campaign has read this model back from the store."""
        campaign = self._campaign
        if session.campaign(campaign.name) is campaign and campaign.dimension == self._dimension:
            campaign.model = self._model  # an equal one, but beliefs know theirs by identity
            for learner, understudy in self._understudies:
                learner.take_belief(understudy)
