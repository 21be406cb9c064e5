"""Where a request's signals decide its list, whatever the model expects."""

import numpy as np
from scipy.special import expit

from cobandit_learning.lists.scores import Scores
from cobandit_learning.request import Request
from cobandit_learning.signals import ON_TRIAL, Signals, trusted_scores

TEMPERATURE = 0.04  # in log odds
DEVIATION = 0.3  # of those


def from_trust(signals: Signals, floor: float, exploration: float) -> Scores:
    """Until rewards have differed they say nothing, as in a shop that reports none."""
    scores = trusted_scores(signals)
    chances, temperatures = expit(scores), np.full(len(scores), TEMPERATURE * exploration)
    deviations = DEVIATION * chances * (1 - chances)
    return Scores(floor + chances, np.zeros(len(scores)), scores, temperatures, deviations)


def with_trial(request: Request, signals: Signals, scores: Scores) -> Scores:
    """A candidate on trial moves up to the last slot, or it might never be shown."""
    tried = np.flatnonzero(signals[:, ON_TRIAL])
    if not len(tried) or scores.temperatures is None:
        return scores
    allowed = request.allowed()
    last = allowed[np.argsort(-scores.priorities[allowed])[: request.slots][-1]]
    priorities, temperatures = scores.priorities.copy(), scores.temperatures.copy()
    lifted = priorities[last] + temperatures[last] + 1e-9 * abs(priorities[last])
    priorities[tried], temperatures[tried] = (
        np.maximum(priorities[tried], lifted),
        temperatures[last],
    )
    return scores._replace(priorities=priorities, temperatures=temperatures)
