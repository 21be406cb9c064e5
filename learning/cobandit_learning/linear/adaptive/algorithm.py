"""The policy's settings, and when it refits.

Its model is imported on first use, as numba is slow to load.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, cast

import numpy as np

from cobandit_learning.linear.protocols import Model, Sample
from cobandit_learning.linear.sufficient_statistics import SufficientStatistics
from cobandit_learning.policy import Arrays, Progress, check_exploration_and_rank

if TYPE_CHECKING:
    from cobandit_learning.linear.adaptive.model import AdaptiveModel

WARM_UP = 8  # the fewest outcomes from which a scaler can be fitted
# Growing the data by a share g removes about g of the prior's uncertainty. A refit is due once that
# would remove GAIN of the rewards' variance.
GAIN, LEAST_GROWTH, MOST_GROWTH = 0.015, 0.05, 0.25
LONGEST_WAIT = 50_000  # outcomes, so that a mature campaign still notices new tasks and junk
NEW_FEATURE_WAIT = 200


@dataclass(frozen=True)
class Adaptive:
    """Learns the shared representation, its rank, the noise and the scales as rewards arrive."""

    exploration: float = 1.0  # multiplies every width; 0 is greedy
    max_rank: int | None = None

    fits_raw_rewards: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_exploration_and_rank(self.exploration, self.max_rank)

    @property
    def action_columns(self) -> int:
        from cobandit_learning.linear.adaptive.action_effects import COLUMNS

        return COLUMNS

    def initial_model(self, dimension: int) -> Model:
        from cobandit_learning.linear.adaptive.model import AdaptiveModel

        return AdaptiveModel.initial(self.exploration, dimension)

    def restore(self, arrays: Arrays) -> Model:
        from cobandit_learning.linear.adaptive.model import AdaptiveModel

        return AdaptiveModel.restored(self.exploration, arrays)

    def refit_due(self, model: Model, progress: Progress) -> bool:
        model = cast("AdaptiveModel", model)
        growth = max(GAIN / max(model.prior.uncertainty, GAIN / MOST_GROWTH), LEAST_GROWTH)
        wait = min(growth * progress.remembered, LONGEST_WAIT)
        if model.warming_up or progress.dimension > model.fitted_dimension:
            wait = min(wait, NEW_FEATURE_WAIT)
        return progress.fresh >= max(wait, WARM_UP)

    def refit(self, model: Model, sample: Sample) -> Model | None:
        from cobandit_learning.linear.adaptive.refit import refit

        return refit(cast("AdaptiveModel", model), sample, self.max_rank)


def compile_hot_loops() -> None:
    """Compiles them, or loads them from disk, by having a small model score and learn."""
    model = replace(cast("AdaptiveModel", Adaptive().initial_model(1)), warming_up=False)
    posterior = model.posterior(SufficientStatistics.empty(1))
    for _ in range(2):  # before the downdates are merged, and after
        posterior.learn(np.ones((1, 3)))
    posterior.score(np.ones((2, 1)), None)
    posterior.score(np.ones((2, 1)), np.ones((2, Adaptive().action_columns)))
