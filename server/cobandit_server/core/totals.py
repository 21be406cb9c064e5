"""What a row of the statistics adds up, and which rows an event counts in."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.intervals import Interval, bounded_interval, plausible_range
from cobandit_store import events
from cobandit_store.arrays import unpack
from cobandit_store.statistics import ALL_TASKS, Key, StatisticRow

# The kinds of row. An hour is named by its number and by who chose.
TOTAL, ACTION, HOUR, SHADOW, CALIBRATION = "total", "action", "hour", "shadow", "calibration"
HOUR_SECONDS = 3600
RECENT_HALF_LIFE = 6 * HOUR_SECONDS
# The lower ends of the bins of expected chances of a click.
BINS = (0, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)


class Totals(NamedTuple):
    """As they are stored. All but the last two are sums."""

    shown: float = 0.0
    agreed: float = 0.0
    rated_best: float = 0.0
    regret: float = 0.0
    outcomes: float = 0.0
    reward: float = 0.0
    # Each outcome times the length of its list, as `lift.tallies` has it.
    slots: float = 0.0
    slots_reward: float = 0.0
    slots_square: float = 0.0
    square: float = 0.0
    binary: float = 0.0  # outcomes of 0 or 1
    expected: float = 0.0
    squared_error: float = 0.0
    lowest: float = np.inf
    highest: float = -np.inf

    @classmethod
    def of(cls, *rows: StatisticRow) -> "Totals":
        every = np.array([cls(), *(unpack(row.totals) for row in rows)])
        sums = every[:, :SUMS].sum(axis=0).tolist()
        return cls._make([*sums, float(every[:, -2].min()), float(every[:, -1].max())])

    @property
    def for_lift(self) -> Vector:
        return np.array(self[4:9])

    @property
    def variance(self) -> float:
        return max(self.square / self.outcomes - (self.reward / self.outcomes) ** 2, 0.0)

    def narrowed(self) -> "Totals":
        """Once outcomes are taken out: with no extreme that the sums of the rest rule out."""
        if self.outcomes < 1:
            return Totals(*self[:4])
        mean, reach = self.reward / self.outcomes, (self.variance * (self.outcomes - 1)) ** 0.5
        lowest, highest = max(self.lowest, mean - reach), min(self.highest, mean + reach)
        if self.binary == self.outcomes:
            lowest, highest = float(mean > 1 - 1e-9), float(mean > 1e-9)
        return self._replace(lowest=lowest, highest=highest)

    def mean_reward(self, whole: "Totals") -> Interval | None:
        """Its rewards are taken to range as the `whole`'s do: a rare large one may be due."""
        if self.outcomes < 1:
            return None
        ends = plausible_range(min(self.lowest, whole.lowest), max(self.highest, whole.highest))
        return bounded_interval(self.reward / self.outcomes, self.variance, self.outcomes, ends)


SUMS = len(Totals._fields) - 2


def amounts(numbers: NDArray[Any]) -> Matrix:
    """A row of `Totals` for each event."""
    shown, outcomes = numbers["shown"] * 1.0, numbers["outcomes"] * 1.0
    reward, slots, expected = numbers["reward"], numbers["slots"], numbers["expected"]
    of_showing = [1.0, numbers["agreed"], numbers["was_best"], numbers["regret"]]
    of_outcome = [
        *(1.0, reward, slots, slots * reward, slots * reward**2, reward**2),
        *((reward == 0) | (reward == 1), expected, (reward - expected) ** 2),
    ]
    return np.column_stack(
        [shown * each for each in of_showing]
        + [outcomes * each for each in of_outcome]
        + [np.where(outcomes > 0, reward, np.inf), np.where(outcomes > 0, reward, -np.inf)]
    )


def places(names: list[tuple[str, str]], numbers: NDArray[Any]) -> list[tuple[int, Key]]:
    """Each event's index, with the key of each row that it counts in."""
    hours = (numbers["decided_at"] // HOUR_SECONDS).astype(int).tolist()
    bins = np.searchsorted(BINS[1:], numbers["expected"], "right").tolist()
    sides, predicted = numbers["side"].tolist(), numbers["predicted"].tolist()
    found: list[tuple[int, Key]] = []
    for n, (task, action_id) in enumerate(names):
        rows = [(TOTAL, ""), (HOUR, f"{hours[n]:08d}/{sides[n]}")]
        if action_id:
            rows.append((ACTION, action_id))
        if predicted[n] and sides[n] == events.SHADOW:
            rows.append((SHADOW, ""))
        found += [(n, (scope, *row)) for scope in (ALL_TASKS, task) for row in rows]
        if predicted[n]:
            found.append((n, (ALL_TASKS, CALIBRATION, f"{bins[n]:02d}")))
    return found


def hour_and_side(row: StatisticRow) -> tuple[int, int]:
    hour, side = row.name.split("/")
    return int(hour), int(side)
