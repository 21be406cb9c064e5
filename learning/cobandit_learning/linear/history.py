"""One task's outcomes, in a form that does not depend on the model and so outlasts refits."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.decay import decay_factor
from cobandit_learning.linear.sufficient_statistics import SufficientStatistics

FIRST_COMPACTION_POINT = 8
LONGEST_INTERVAL = 512  # bounds the outcomes that a restart replays for one task


def next_compaction_point(position: int) -> int:
    """The first of 8, 12, 16, 24, 32, 48, ... after `position`. They are at most 512 apart.

    A history is compacted at the same positions in every process, so a restarted server and a
    replica form the same posterior as the server that saw the rewards arrive.
    """
    if position < FIRST_COMPACTION_POINT:
        return FIRST_COMPACTION_POINT
    interval = min(1 << (position.bit_length() - 2), LONGEST_INTERVAL)
    return position - position % interval + interval


@dataclass(slots=True)
class Outcome:
    """One reward as it is learned. `features` may lack the columns that were named later.

    One with a negative weight takes back an earlier one.
    """

    features: Vector
    target: float
    weight: float
    time: float  # of the decision, in seconds


class History:
    """Sufficient statistics up to the last compaction point, and single outcomes since."""

    __slots__ = (
        "_last_retraction",
        "_next_compaction",
        "compacted",
        "compacted_at",
        "compacted_position",
        "half_life",
        "position",
        "recent",
    )

    def __init__(
        self,
        compacted: SufficientStatistics,
        position: int,
        compacted_at: float,
        half_life: float | None,
    ) -> None:
        self.compacted = compacted
        self.compacted_at = compacted_at  # the time to which the compacted weights are decayed
        self.position = position  # outcomes so far
        self.compacted_position = position
        self._last_retraction = 0
        self._next_compaction = next_compaction_point(position)
        self.half_life = half_life
        self.recent: list[Outcome] = []

    @property
    def additive_from(self) -> int:
        """The position after which its outcomes can be added to a posterior one by one."""
        return max(self.compacted_position, self._last_retraction)

    def extend(self, outcomes: list[Outcome]) -> None:
        """Compacts at each compaction point, so that the result is the same for any batching."""
        self.recent += outcomes
        for position, outcome in enumerate(outcomes, self.position + 1):
            if outcome.weight < 0:
                self._last_retraction = position
        self.position += len(outcomes)
        while self.position >= self._next_compaction:
            self._compact()

    def _compact(self) -> None:
        count = self._next_compaction - self.compacted_position
        compacting, self.recent = self.recent[:count], self.recent[count:]
        now = max(self.compacted_at, *[outcome.time for outcome in compacting])
        known = self.compacted.dimension if len(self.compacted.rows) else 0
        dimension = max(known, *[len(outcome.features) for outcome in compacting])
        self.compacted = self.statistics_with(compacting, dimension, now)
        self.compacted_at, self.compacted_position = now, self._next_compaction
        self._next_compaction = next_compaction_point(self.compacted_position)

    def compacted_statistics(self, dimension: int, now: float) -> SufficientStatistics:
        return self.compacted.resized(dimension).decayed(
            decay_factor(now - self.compacted_at, self.half_life)
        )

    def rows_of(self, outcomes: list[Outcome], dimension: int, now: float) -> Matrix:
        """A row of `SufficientStatistics` for each outcome, with its weight decayed to `now`."""
        rows = np.zeros((len(outcomes), dimension + 2))
        for n, outcome in enumerate(outcomes):
            features = outcome.features[:dimension]
            rows[n, 0], rows[n, -1] = 1.0, outcome.target
            rows[n, 1 : len(features) + 1] = features
            if self.half_life or outcome.weight != 1:
                rows[n] *= math.sqrt(
                    abs(outcome.weight) * decay_factor(now - outcome.time, self.half_life)
                )
        return rows

    def statistics_of(
        self, outcomes: list[Outcome], dimension: int, now: float
    ) -> SufficientStatistics:
        ages = [now - outcome.time for outcome in outcomes if outcome.weight]
        half_life = self.half_life
        count = sum(decay_factor(age, half_life) for age in ages) if half_life else len(ages)
        return SufficientStatistics(self.rows_of(outcomes, dimension, now), float(count))

    def statistics(self, dimension: int, now: float) -> SufficientStatistics:
        return self.statistics_with(self.recent, dimension, now)

    def statistics_with(
        self, outcomes: list[Outcome], dimension: int, now: float
    ) -> SufficientStatistics:
        """The compacted ones and these."""
        found = self.compacted_statistics(dimension, now)
        if added := [outcome for outcome in outcomes if outcome.weight >= 0]:
            found = found.joined(self.statistics_of(added, dimension, now))
        if retracted := [outcome for outcome in outcomes if outcome.weight < 0]:
            found = found.without(self.statistics_of(retracted, dimension, now))
        return found
