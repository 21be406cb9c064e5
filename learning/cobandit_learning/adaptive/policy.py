"""The policy's settings, and when it refits."""

from __future__ import annotations

from dataclasses import dataclass

from cobandit_learning.adaptive import actions
from cobandit_learning.adaptive.model import AdaptiveModel
from cobandit_learning.adaptive.refit import refit
from cobandit_learning.linear import Model, Sample
from cobandit_learning.policy import Arrays, Progress, check_exploration_and_rank

WARM_UP = 8  # outcomes: the fewest that give usable units
# Growing the data by a share g takes about g of the doubt away. A refit is due once that is GAIN.
GAIN, LEAST_GROWTH, MOST_GROWTH = 0.015, 0.05, 0.25
LONGEST_WAIT = 50_000  # outcomes, so that a mature campaign still notices new tasks and junk
NEW_FEATURE_WAIT = 200


@dataclass(frozen=True)
class Adaptive:
    """Learns the shared representation, its rank, the noise and the units as rewards arrive."""

    exploration: float = 1.0  # multiplies every width; 0 is greedy
    max_rank: int | None = None

    def __post_init__(self) -> None:
        check_exploration_and_rank(self.exploration, self.max_rank)

    @property
    def action_columns(self) -> int:
        return actions.COLUMNS

    @property
    def fits_raw_rewards(self) -> bool:
        return False

    def initial_model(self, dimension: int) -> Model:
        return AdaptiveModel.initial(self.exploration, dimension)

    def restore(self, arrays: Arrays) -> Model:
        return AdaptiveModel.restored(self.exploration, arrays)

    def refit_due(self, model: Model, progress: Progress) -> bool:
        assert isinstance(model, AdaptiveModel)
        growth = max(GAIN / max(model.prior.doubt, GAIN / MOST_GROWTH), LEAST_GROWTH)
        wait = min(growth * progress.remembered, LONGEST_WAIT)
        if model.warming_up or progress.dimension > model.fitted_dimension:
            wait = min(wait, NEW_FEATURE_WAIT)
        return progress.fresh >= max(wait, WARM_UP)

    def refit(self, model: Model, sample: Sample) -> Model | None:
        assert isinstance(model, AdaptiveModel)
        return refit(model, sample, self.max_rank)
