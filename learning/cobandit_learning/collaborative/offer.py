"""A request's candidates as the statistics see them. That of a whole catalogue is kept."""

from collections.abc import Collection
from itertools import repeat
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cobandit_learning.arrays import Indices, Mask, Matrix, Vector
from cobandit_learning.collaborative.statistics import Statistics
from cobandit_learning.features.values import Action, Candidates

BORROWED = 0.3  # of the popularity of like actions, for one that has none
# What the broader estimate counts for, in events: the long run's in the short run's, and the
# campaign's in a task's. The latter grows with the catalogue, within these bounds.
LONG_RUN, LEAST_SHRINKAGE, MOST_SHRINKAGE = 300.0, 100.0, 3000.0
CACHED = 100_000  # candidates, over all tasks whose shares are kept between events


class Shares(NamedTuple):
    """A column for each candidate."""

    of_task: Matrix  # its share of the task's events, at each half-life
    of_campaign: Vector
    novelty: Vector  # 1 if nobody has had it, and towards 0
    endorsed: Vector  # less than 1 if it owes its standing to one other task


class Offer:
    def __init__(self, candidates: Candidates, statistics: Statistics) -> None:
        self._statistics, self._places = statistics, candidates.rows
        known = statistics.popularity.rows
        ids = candidates.ids or [""] * len(candidates)
        self.rows = np.fromiter(map(known.get, ids, repeat(-1)), np.intp, len(ids))
        self._known = len(known)
        # As rows of the fitted matrices, with one past their end for the others.
        self.fitted_rows = np.where(
            self.rows < 0, statistics.size, self.rows.clip(0, statistics.size)
        )
        vectors = () if candidates.matrix is None else candidates.matrix
        actions = candidates.actions or [Action(vector=vector) for vector in vectors]
        self.features = statistics.likeness.rows(actions)
        self._borrowed = BORROWED * statistics.likeness.borrowed(self.features)
        self._version = statistics.popularity.version
        self._shares: dict[str, Shares] = {}

    def __len__(self) -> int:
        return len(self.rows)

    def places(self, ids: Collection[str]) -> Indices:
        """-1 for each that is not on offer."""
        return np.fromiter(map(self._places.get, ids, repeat(-1)), np.intp)

    def describe(self, ids: list[str]) -> tuple[Mask, sparse.csr_array]:
        places = self.places(ids)
        return places >= 0, self.features[places[places >= 0]]

    def shares(self, task: str) -> Shares:
        popularity = self._statistics.popularity
        if popularity.version != self._version:
            self._version = popularity.version
            self._shares.clear()
            places = self.places(popularity.ids[self._known :])
            self.rows[places[places >= 0]] = self._known + np.flatnonzero(places >= 0)
            self._known = len(popularity.ids)
        if task not in self._shares:
            if len(self._shares) * len(self) >= CACHED:
                del self._shares[next(iter(self._shares))]
            self._shares[task] = self._shrunk(task)
        return self._shares[task]

    def _shrunk(self, task: str) -> Shares:
        popularity, rows = self._statistics.popularity, self.rows
        counts = popularity.counts(rows)
        totals, all_ = popularity.total(), counts.campaign
        floor = (totals[0] + 1) / (totals[0] + self._known + 1) / 4
        long = (all_[0] + floor + self._borrowed * (rows < 0)) / (totals[0] + 1)
        campaign = (all_ + LONG_RUN * long) / (totals + LONG_RUN)
        campaign = long + (campaign - long) * counts.kept  # one task makes no trend for all
        own, totals = popularity.of_task(task, rows)
        shrinkage = min(max(2.0 * self._known, LEAST_SHRINKAGE), MOST_SHRINKAGE)
        here = (own[0] + shrinkage * long) / (totals[0] + shrinkage)
        of_task = (own + shrinkage * here * campaign / long) / (totals + shrinkage)
        of_task[0] = here
        endorsed = counts.endorsed(popularity.tasks.get(task, -1))
        return Shares(of_task, long, 1 / (1 + np.maximum(all_[0], own[0])), endorsed)
