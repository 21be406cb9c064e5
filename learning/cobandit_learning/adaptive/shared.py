"""The part of the model that scoring and learning need."""

from collections.abc import Mapping
from dataclasses import dataclass

from cobandit_learning.adaptive.actions import ActionEffects
from cobandit_learning.adaptive.prior import Prior
from cobandit_learning.adaptive.units import Units
from cobandit_learning.arrays import Matrix
from cobandit_learning.revision import Revision


@dataclass(frozen=True)
class Shared:
    exploration: float
    warming_up: bool
    units: Units
    prior: Prior
    effects: ActionEffects
    basis: Matrix
    influence: Mapping[str, float]
    revision: Revision
