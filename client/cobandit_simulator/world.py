"""A problem whose true rewards are known, so that regret can be measured."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from cobandit_client import Candidates, Settings

Floats = NDArray[np.float64]
Choices = NDArray[np.intp]


class Round(NamedTuple):
    """K candidates for each of T tasks."""

    offers: Sequence[Candidates]
    means: Floats  # T x K
    rewards: Floats  # T x K: what each would get if it were chosen


class Game(Protocol):
    """One trial of a world."""

    @property
    def truths(self) -> Settings:
        """What the `paper` policy has to be told, as far as it is known here."""

    def offer(self) -> Round: ...

    def take(self, chosen: Choices) -> None:
        """Hear which candidate of the last round each task chose."""


class World(Protocol):
    @property
    def tasks(self) -> int: ...

    @property
    def rounds(self) -> int: ...

    @property
    def candidates(self) -> int: ...

    @property
    def dimension(self) -> int: ...

    def game(self, rng: np.random.Generator) -> Game: ...
