"""The regret that the server expects of its own decisions."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from cobandit_learning.request import Request
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session

# Estimating regret costs more than deciding. So as a campaign grows, one decision in a
# stride, picked at random, stands for the others, which leaves the sum unbiased.
DECISIONS_A_STRIDE = 500
LONGEST_STRIDE = 32


def weights(
    session: Session,
    campaign: Campaign,
    requests: Sequence[Request],
    chosen: Sequence[int | None],
) -> list[Mapping[int, int]]:
    """For each request: some candidates, and for how many choices the regret of each stands.

    In the warm-up not even the units are known, so its random choices are priced afterwards:
    each as a random choice among the candidates of one of the decisions that follow.
    """
    found: list[Mapping[int, int]] = [{}] * len(requests)
    if campaign.status.warming_up:
        campaign.warm_up_decisions_left += len(requests)
        return found
    decided = max(campaign.row.decisions, campaign.decided_here)  # the row's count lags
    stride = min(1 + decided // DECISIONS_A_STRIDE, LONGEST_STRIDE)
    for n in range(int(session.rng.random() * stride), len(requests), stride):
        if (first := chosen[n]) is None:  # pins took every slot
            continue
        found[n] = own = Counter({first: stride})
        if owed := min(campaign.warm_up_decisions_left, stride):
            campaign.warm_up_decisions_left -= owed
            own[int(session.rng.choice(requests[n].allowed()))] += owed
    return found


def total(own_weights: Mapping[int, int], regrets: Sequence[float]) -> float | None:
    """Of one request. A counter would stick at anything but a positive, finite amount."""
    pairs = zip(own_weights.values(), regrets, strict=True)
    return sum([weight * regret for weight, regret in pairs if 0 < regret < math.inf]) or None
