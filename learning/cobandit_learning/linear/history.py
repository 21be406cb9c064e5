"""One task's outcomes, in a form that does not depend on the model and so outlasts refits."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.decay import decay_factor
from cobandit_learning.linear.sufficient_statistics import SufficientStatistics

FAR, LAST = 4.0, 4  # half-lives, and outcomes
FIRST_COMPACTION_POINT = 8
LONGEST_INTERVAL = 512  # bounds the outcomes that a restart replays for one task
SIZE_BITS = 20  # targets share a root if they are within about a million times of each other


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


class Huge(NamedTuple):
    """Outcomes whose targets are of one huge size. They go whole with the last of them."""

    statistics: SufficientStatistics
    outcomes: int


class History:
    """Sufficient statistics up to the last compaction point, and single outcomes since.

    Huge targets are kept apart, as taking one out of the others' root would leave only rounding.
    """

    __slots__ = (
        "_last_retraction",
        "_next_compaction",
        "compacted",
        "compacted_at",
        "compacted_position",
        "half_life",
        "huge",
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
        self.huge: dict[int, Huge] = {}  # by size, and compacted likewise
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
        now = self._time_of(compacting)
        known = self.compacted.dimension if len(self.compacted.rows) or self.huge else 0
        dimension = max(known, *[len(outcome.features) for outcome in compacting])
        self.compacted, self.huge = self._by_size(compacting, dimension, now)
        self.compacted_at, self.compacted_position = now, self._next_compaction
        self._next_compaction = next_compaction_point(self.compacted_position)

    def _time_of(self, outcomes: list[Outcome]) -> float:
        """The latest, leaving out any from a clock that was ahead: far later than the last few.

        Otherwise all later outcomes would decay to nothing as they are compacted.
        """
        times = [self.compacted_at, *[outcome.time for outcome in outcomes]]
        if not self.half_life:
            return max(times)
        believable = max(times[-LAST:]) + FAR * self.half_life
        return max(time for time in times if time <= believable)

    def remove(self, outcomes: list[Outcome]) -> None:
        """Some that have been compacted."""
        retractions = [replace(outcome, weight=-outcome.weight) for outcome in outcomes]
        under = self.compacted.dimension, self.compacted_at
        self.compacted, self.huge = self._by_size(retractions, *under)

    def compacted_statistics(self, dimension: int, now: float) -> SufficientStatistics:
        return self.statistics_with([], dimension, now)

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
        found, huge = self._by_size(outcomes, dimension, now)
        for size in sorted(huge):
            found = found.joined(huge[size].statistics)
        return found

    def _by_size(
        self, outcomes: list[Outcome], dimension: int, now: float
    ) -> tuple[SufficientStatistics, dict[int, Huge]]:
        counts = {size: each.outcomes for size, each in self.huge.items()}
        groups: dict[int, list[Outcome]] = {size: [] for size in (0, *counts)}
        for outcome in outcomes:
            size = max(math.frexp(outcome.target)[1] - 1, 0) // SIZE_BITS if outcome.weight else 0
            if outcome.weight < 0 and not counts.get(size):
                size = 0  # format 2 had all sizes in one root
            counts[size] = counts.get(size, 0) + (1 if outcome.weight > 0 else -1)
            groups.setdefault(size, []).append(outcome)
        ordinary, huge = self._with(self.compacted, groups.pop(0), dimension, now), {}
        for size, own in groups.items():
            before, _ = self.huge.get(size) or (SufficientStatistics.empty(dimension), 0)
            if counts[size]:
                huge[size] = Huge(self._with(before, own, dimension, now), counts[size])
        return ordinary, huge

    def _with(
        self, compacted: SufficientStatistics, outcomes: list[Outcome], dimension: int, now: float
    ) -> SufficientStatistics:
        decay = decay_factor(now - self.compacted_at, self.half_life)
        found = compacted.resized(dimension).decayed(decay)
        if added := [outcome for outcome in outcomes if outcome.weight >= 0]:
            found = found.joined(self.statistics_of(added, dimension, now))
        if retracted := [outcome for outcome in outcomes if outcome.weight < 0]:
            found = found.without(self.statistics_of(retracted, dimension, now))
        return found
