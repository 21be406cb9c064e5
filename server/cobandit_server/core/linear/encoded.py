"""Candidates as the dense rows that a linear model scores."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from cobandit_learning.arrays import Indices, Matrix
from cobandit_learning.encoding import Encoder
from cobandit_learning.linear import Model
from cobandit_learning.request import Candidates, Named
from cobandit_server.core.linear.action_sums import ActionSums


class Encoded:
    def __init__(self, candidates: Candidates, dimension: int | None) -> None:
        self._ids, self._actions = candidates.ids, candidates.actions
        self._rows: Mapping[str, int] = {} if dimension else candidates.rows
        self._is_named = dimension is None
        self._matrix = candidates.vectors(dimension) if dimension else None  # without any context
        self._prepared: tuple[Model, Matrix, Any] | None = None
        self._sum_rows: tuple[int, Indices] | None = None

    @classmethod
    def of(cls, candidates: Candidates, dimension: int | None) -> "Encoded":
        encoded: Encoded = candidates.encoded or cls(candidates, dimension)
        if candidates.reused:
            candidates.encoded = encoded
        return encoded

    def action_sums(self, sums: ActionSums, moment: float) -> Matrix | None:
        if self._ids is None:
            return None
        if self._sum_rows is None or self._sum_rows[0] != len(sums):
            self._sum_rows = len(sums), sums.rows(self._ids)
        return sums.at(self._sum_rows[1], moment)

    def features(
        self, encoder: Encoder, context: Named, action_sums: Matrix | None, outcomes: float
    ) -> Matrix:
        """K x d. Named features may add to the dimension. `outcomes` are those of all ids."""
        if not self._is_named and self._matrix is not None:
            return self._matrix
        vocabulary = encoder.vocabulary
        if self._ids is not None and action_sums is not None:
            # A column for every id of a large catalogue would only add noise.
            familiar = np.flatnonzero(action_sums[:, 0] >= max(10, outcomes / 100)).tolist()
            if worthy := self._featureless + familiar:
                vocabulary.admit(filter(None, (self._ids[row] for row in worthy)))
        if self._matrix is None or self._matrix.shape[1] != len(vocabulary):
            self._matrix = encoder.plain([each.named for each in self._actions], self._rows)
        return encoder.crossed(self._matrix, context)

    def prepared(self, model: Model, features: Matrix) -> Any:
        kept = self._prepared
        if kept is None or kept[0] is not model or kept[1] is not features:
            kept = self._prepared = model, features, model.prepare(features)
        return kept[2]

    @cached_property
    def _featureless(self) -> list[int]:
        return [row for row, action in enumerate(self._actions) if not action.named.names]
