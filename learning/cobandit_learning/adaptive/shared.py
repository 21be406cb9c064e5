"""The part of the model that a task's belief needs."""

from dataclasses import dataclass

from cobandit_learning.adaptive.actions import ActionEffects
from cobandit_learning.adaptive.prior import Prior
from cobandit_learning.adaptive.units import Units
from cobandit_learning.arrays import Matrix


@dataclass(frozen=True)
class Shared:
    exploration: float
    warming_up: bool
    units: Units
    prior: Prior
    effects: ActionEffects
    basis: Matrix
