"""What a row of the statistics adds up, and which rows a change to the log counts in."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cobandit_learning.arrays import Indices, Matrix
from cobandit_learning.intervals import Interval, bounded_interval, plausible_range
from cobandit_store import decisions
from cobandit_store.arrays import unpack
from cobandit_store.decisions import SIDES
from cobandit_store.statistics import ALL_TASKS, Key, StatisticRow
from cobandit_store.statistics_queue import Queued

# The kinds of row. An hour is named by its number and by who chose.
TOTAL, ACTION, HOUR, SHADOW, CALIBRATION = "total", "action", "hour", "shadow", "calibration"
MINUTE, MINUTES_KEPT = "minute", 2 * 86_400  # for so many seconds
HOUR_SECONDS = 3600
_SIDES = len(SIDES)
RECENT_HALF_LIFE = 6 * HOUR_SECONDS
# The lower ends of the bins of expected chances of a click.
BINS = (0, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)


class Totals(NamedTuple):
    """As a layer of a row has them. All but the last two are sums."""

    shown: float = 0.0
    agreed: float = 0.0
    rated_best: float = 0.0
    regret: float = 0.0
    outcomes: float = 0.0
    reward: float = 0.0
    square: float = 0.0
    binary: float = 0.0  # outcomes of 0 or 1
    expected: float = 0.0
    squared_error: float = 0.0
    lowest: float = np.inf
    highest: float = -np.inf

    @classmethod
    def of(cls, *rows: StatisticRow) -> "Totals":
        every = np.vstack([cls(), layers_of([row.totals for row in rows])[0][:, 1:]])
        sums = every[:, :SUMS].sum(axis=0).tolist()
        return cls._make([*sums, float(every[:, -2].min()), float(every[:, -1].max())])

    @property
    def variance(self) -> float:
        return max(self.square / self.outcomes - (self.reward / self.outcomes) ** 2, 0.0)

    def narrowed(self) -> "Totals":
        """Once outcomes are taken out: with no extreme that the sums of the rest rule out."""
        if self.outcomes < 1:
            return Totals(*self[:OF_SHOWING])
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


OF_SHOWING, SUMS = Totals._fields.index("outcomes"), len(Totals._fields) - 2


def layers_of(rows: Sequence[bytes]) -> tuple[Matrix, Indices]:
    """Each layer's mark and totals, and the place of its row. A row omits its first mark, 0."""
    layers = unpack(b"".join([bytes(8) + row for row in rows])).reshape(-1, 1 + len(Totals._fields))
    return layers, np.cumsum(layers[:, 0] == 0) - 1


def amounts(numbers: NDArray[Any]) -> Matrix:
    """A row of `Totals` for each change."""
    shown, outcomes = numbers["shown"] * 1.0, numbers["outcomes"] * 1.0
    reward, expected = numbers["reward"], numbers["expected"]
    of_showing = [1.0, numbers["agreed"], numbers["was_best"], numbers["regret"]]
    is_binary = (reward == 0) | (reward == 1)
    of_outcome = [1.0, reward, reward**2, is_binary, expected, (reward - expected) ** 2]
    return np.column_stack(
        [shown * each for each in of_showing]
        + [outcomes * each for each in of_outcome]
        + [np.where(outcomes > 0, reward, np.inf), np.where(outcomes > 0, reward, -np.inf)]
    )


def places(queued: Queued, now: float) -> tuple[list[Key], Indices, Indices]:
    """The rows that changes count in. Then pairs: a change's index, and the index of its row."""
    numbers = queued.numbers
    tasks, task_of = _numbered(queued.tasks)
    ids, id_of = _numbered(queued.action_ids)
    hours = (numbers["decided_at"] // HOUR_SECONDS).astype(np.int64) * _SIDES + numbers["side"]
    hours, hour_of = np.unique(hours, return_inverse=True)
    hour_names = [f"{each // _SIDES:08d}/{each % _SIDES}" for each in hours.tolist()]
    is_recent = numbers["decided_at"] >= (now - MINUTES_KEPT) // 60 * 60
    minutes, minute_of = np.unique(numbers["decided_at"] // 60 * is_recent, return_inverse=True)
    bin_of = np.searchsorted(BINS[1:], numbers["expected"], "right")
    every, first = np.arange(len(numbers)), np.zeros(len(numbers), np.intp)
    shadowed = numbers["predicted"] & (numbers["side"] == decisions.SHADOW)
    # For each kind: its changes, its rows' names, and which of those each change has.
    kinds = {
        TOTAL: (every, [""], first),
        HOUR: (every, hour_names, hour_of),
        MINUTE: (every[is_recent], [name_at(MINUTE, 60 * n) for n in minutes.tolist()], minute_of),
        ACTION: (every[np.array(list(map(bool, ids)), bool)[id_of]], ids, id_of),
        SHADOW: (every[shadowed], [""], first),
        CALIBRATION: (every[numbers["predicted"]], [f"{n:02d}" for n in range(len(BINS))], bin_of),
    }
    keys: list[Key] = []
    sources, targets = [], []
    for kind, (chosen, row_names, name_of) in kinds.items():
        for_all, by_task = ([ALL_TASKS], first), (tasks, task_of)
        for scopes, scope_of in [for_all] if kind == CALIBRATION else [for_all, by_task]:
            size = len(row_names)
            rows, row_of = np.unique((scope_of * size + name_of)[chosen], return_inverse=True)
            sources.append(chosen)
            targets.append(len(keys) + row_of)
            keys += [(scopes[row // size], kind, row_names[row % size]) for row in rows.tolist()]
    return keys, np.concatenate(sources), np.concatenate(targets)


def _numbered(texts: list[str]) -> tuple[list[str], Indices]:
    """The distinct ones in order, and the place of each among those."""
    distinct = sorted(set(texts))
    place = dict(zip(distinct, range(len(distinct)), strict=True))
    return distinct, np.fromiter(map(place.__getitem__, texts), np.intp, len(texts))


def name_at(kind: str, time: float) -> str:
    """Of a minute's row, or how those of an hour begin."""
    return f"{int(time // 60):010d}" if kind == MINUTE else f"{int(time // HOUR_SECONDS):08d}"


def start_of(row: StatisticRow) -> int:
    return int(row.name.partition("/")[0]) * (60 if row.kind == MINUTE else HOUR_SECONDS)
