"""What every policy gives and takes. Rewards and features are in the caller's own units."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray

from cobandit_learning.arrays import Matrix, Vector

Arrays = Mapping[str, NDArray[Any]]  # a model as it is stored: numbers and text, never objects

MOST_EXPLORATION = 1e6


class SettingError(ValueError):
    """A setting that makes no sense. The message begins with its name."""


class Basis(NamedTuple):
    """The directions in which tasks' preferences differ."""

    columns: Matrix  # d x r, orthonormal
    feature_names: list[str]  # d, or none for vectors
    spreads: Vector  # how much each of the d features varies


class Estimate(NamedTuple):
    """A task inside the shared subspace."""

    weights: Vector  # r
    gram: Matrix  # r x r


@dataclass(frozen=True, slots=True)
class Progress:
    """How far a campaign has come since its last refit, whether or not that was published."""

    tasks: int
    dimension: int
    learned: int  # outcomes in all
    fresh: int  # of those, since the last refit
    remembered: float  # the others, decayed by the half-life
    seconds: float = 0.0  # since the last refit


def check_exploration_and_rank(exploration: float, max_rank: int | None) -> None:
    if not 0 <= exploration <= MOST_EXPLORATION:
        raise SettingError(
            f"exploration must be from 0 to {MOST_EXPLORATION:,.0f}, not {exploration}"
        )
    if max_rank is not None and not (isinstance(max_rank, int) and max_rank > 0):
        raise SettingError(f"max_rank must be a whole number from 1 up, not {max_rank}")
