"""Candidates as the dense rows that a linear model scores."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from cobandit_learning.arrays import Indices, Matrix
from cobandit_learning.features.values import Candidates, Named
from cobandit_learning.linear.encoding import Encoder
from cobandit_learning.linear.protocols import Model, Shortlist
from cobandit_learning.request import Request
from cobandit_server.policies.linear.action_sums import ActionSums
from cobandit_server.policies.linear.state import SharedState


def encode(state: SharedState, request: Request, now: float) -> tuple[Matrix, Matrix | None]:
    """The candidates' K x d features, and the algorithm's sums for their ids if they have any."""
    candidates, dimension = request.candidates, state.settings.dimension
    if dimension and candidates.ids is None:
        return candidates.vectors(dimension), None
    encoded: _Encoded = state.catalogues.get(candidates) or _Encoded(candidates, dimension)
    if candidates.reused:
        state.catalogues[candidates] = encoded
    sums = encoded.action_sums(state.corrected_actions, state.decay_time(now))
    features = encoded.features(state.encoder, request.context, sums, state.actions.total(now))
    return features, None if sums is None else sums[:, 1:]


def shortlist(state: SharedState, request: Request, features: Matrix) -> Shortlist | None:
    """The shortlist of a catalogue that `encode` gave these `features`, cached for later calls."""
    encoded: _Encoded | None = state.catalogues.get(request.candidates)
    model = state.model
    if encoded is None or request.context.names:  # a context makes new features each time
        return None
    kept = encoded.shortlist
    if kept is None or kept[0] is not model or kept[1] is not features:
        kept = encoded.shortlist = model, features, model.shortlist(features)
    return kept[2]


class _Encoded:
    """What stays the same between the requests that share a catalogue."""

    def __init__(self, candidates: Candidates, dimension: int | None) -> None:
        self._ids, self._actions = candidates.ids, candidates.actions
        self._rows: Mapping[str, int] = {} if dimension else candidates.rows
        self._is_named = dimension is None
        self._matrix = candidates.vectors(dimension) if dimension else None  # without any context
        self.shortlist: tuple[Model, Matrix, Shortlist | None] | None = None
        self._sum_rows: tuple[int, Indices] | None = None

    def action_sums(self, sums: ActionSums, decay_time: float) -> Matrix | None:
        if self._ids is None:
            return None
        if self._sum_rows is None or self._sum_rows[0] != len(sums):
            self._sum_rows = len(sums), sums.rows(self._ids)
        return sums.at(self._sum_rows[1], decay_time)

    def features(
        self, encoder: Encoder, context: Named, action_sums: Matrix | None, outcomes: float
    ) -> Matrix:
        """The K x d matrix. New names may add columns. `outcomes` is the count over all ids."""
        if not self._is_named and self._matrix is not None:
            return self._matrix
        vocabulary = encoder.vocabulary
        if self._ids is not None and action_sums is not None:
            # A column for every id of a large catalogue would only add noise.
            familiar = np.flatnonzero(action_sums[:, 0] >= max(10, outcomes / 100)).tolist()
            if admitted := self._featureless + familiar:
                vocabulary.admit(filter(None, (self._ids[row] for row in admitted)))
        if self._matrix is None or self._matrix.shape[1] != len(vocabulary):
            self._matrix = encoder.plain([each.named for each in self._actions], self._rows)
        return encoder.crossed(self._matrix, context)

    @cached_property
    def _featureless(self) -> list[int]:
        return [row for row, action in enumerate(self._actions) if not action.named.names]
