"""How long rewards take to come, from a histogram of their delays.

A reward is learned when it comes, so an action looks too good until its misses are counted, and
too bad from then until its last rewards have come. The two errors cancel if misses are counted
after the mean delay.
"""

import numpy as np

from cobandit_learning.arrays import Matrix, Vector

COLUMNS = 48
_ENDS = 0.25 * np.sqrt(2) ** np.arange(COLUMNS)  # of the bins, in seconds: the last is 34 days
_MIDDLES = _ENDS / 2**0.25
SHORTEST_WAIT = 1.0  # seconds
PRIOR_WEIGHT = 3.0  # rewards, that the campaign's histogram counts as in an action's
NEARLY_ALL = 0.995


def tallies(delays: Vector) -> Matrix:
    """What each reward adds to a histogram."""
    return np.eye(COLUMNS)[np.searchsorted(_ENDS[:-1], delays)]


def miss_after(of_actions: Matrix, of_campaign: Vector) -> Vector:
    """For each action's histogram, the seconds after which silence counts as a miss.

    Most rewards have come by then. It is at most their upper quartile: a few very late ones would
    otherwise leave a new action with rewards and no misses for hours, and it would win every list.
    """
    shares = of_actions + PRIOR_WEIGHT * of_campaign / of_campaign.sum()
    shares /= shares.sum(axis=1, keepdims=True)
    waits = np.clip(shares @ _MIDDLES, _quantile(shares, 0.5), _quantile(shares, 0.75))
    return np.asarray(np.clip(waits, SHORTEST_WAIT, settled_after(of_campaign)))


def settled_after(of_campaign: Vector) -> float:
    """The seconds in which nearly all rewards come."""
    return max(_quantile(of_campaign[None] / of_campaign.sum(), NEARLY_ALL).item(), SHORTEST_WAIT)


def _quantile(shares: Matrix, level: float) -> Vector:
    return np.asarray(_ENDS[(shares.cumsum(axis=1) > level).argmax(axis=1)])
