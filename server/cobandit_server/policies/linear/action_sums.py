"""Each action id's sums as the model reads them: the stored ones plus the refit's corrections."""

from collections.abc import Sequence

import numpy as np

from cobandit_learning.arrays import Indices, Matrix
from cobandit_learning.decay import decay_factor
from cobandit_learning.linear.corrections import NO_CORRECTIONS, Corrections
from cobandit_server.policies.sums import Sums


class ActionSums:
    def __init__(self, stored: Sums, half_life: float | None) -> None:
        self._stored, self._half_life = stored, half_life
        self._corrections = NO_CORRECTIONS
        self._changes: Matrix = np.empty((0, 0))  # in the stored rows' order, then a row of zeros

    def __len__(self) -> int:
        return len(self._stored)

    def correct(self, corrections: Corrections) -> None:
        self._corrections = corrections
        if corrections.effects:
            rows = self._stored.reserve(list(corrections.effects))
            self._changes = np.zeros((rows.max() + 2, 1 + corrections.sums.shape[1]))
            self._changes[rows, 1:] = corrections.sums

    def rows(self, ids: Sequence[str]) -> Indices:
        return self._stored.rows(ids)

    def at(self, rows: Indices, decay_time: float) -> Matrix:
        totals = self._stored.at(rows, decay_time)
        if self._corrections.effects:
            decay = decay_factor(decay_time - self._corrections.time, self._half_life)
            totals += decay * self._changes.take(rows, axis=0, mode="clip")
        return totals
