"""How well each kind of event predicts what its visitor goes on to have."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from cobandit_learning.arrays import Vector
from cobandit_learning.collaborative.events import Event
from cobandit_learning.collaborative.statistics import Statistics

LATEST = 50  # events of a history
MOST_KINDS = 32  # the rarer ones keep their priors


class KindLifts:
    """A kind's lift is how much more than by chance its actions, or their neighbours, follow."""

    def __init__(self) -> None:
        self._sums: dict[str, Vector] = defaultdict(lambda: np.full(2, 0.1))  # seen, and by chance
        self._visitors: dict[str, set[str]] = defaultdict(set)
        self._shares: tuple[object, Vector] = None, np.zeros(0)  # with what they were counted from

    def add(
        self, statistics: Statistics, history: Sequence[Event], wanted: Mapping[str, float]
    ) -> None:
        size, known = statistics.size, statistics.popularity.rows
        by_kind = defaultdict(list)
        for event in history[-LATEST:]:
            if known.get(event.action_id, size) < size:
                by_kind[statistics.kinds.name(event)].append(known[event.action_id])
        if not by_kind:
            return
        had = np.zeros(size + 1)
        had[[min(known.get(id_, size), size) for id_ in wanted]] = [*wanted.values()]
        chances, total = self._shares_in(statistics), had[:size].sum()
        scales = np.array([1.0, total]) / max(total, 1.0)
        together = statistics.together
        for name, rows in by_kind.items():
            spans = [slice(*together.indptr[row : row + 2]) for row in rows]
            near = np.concatenate([rows, *(together.indices[span] for span in spans)])
            links = np.concatenate([np.ones(len(rows)), *(together.data[span] for span in spans)])
            self._sums[name] += scales * [links @ had[near], links @ chances[near]] / len(rows)
            self._visitors[name].add(history[0].visitor)

    def found(self) -> dict[str, tuple[float, int]]:
        """Each kind's log lift, and the number of visitors that it was measured on."""
        commonest = sorted(self._sums, key=lambda name: (-len(self._visitors[name]), name))
        return {
            name: (math.log(self._sums[name][0] / self._sums[name][1]), len(self._visitors[name]))
            for name in commonest[:MOST_KINDS]
        }

    def _shares_in(self, statistics: Statistics) -> Vector:
        popularity = statistics.popularity
        if self._shares[0] != (state := (popularity, popularity.version)):
            counts = popularity.counts(slice(statistics.size)).campaign[0]
            self._shares = state, counts / max(counts.sum(), 1e-9)
        return self._shares[1]
