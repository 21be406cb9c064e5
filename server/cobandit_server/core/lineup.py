"""Candidates in the form that a belief scores. A catalogue keeps its lineup from call to call."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from cobandit_learning.arrays import Indices, Matrix
from cobandit_learning.encoding import Named, count_terms
from cobandit_learning.policy import Model
from cobandit_learning.vocabulary import Name
from cobandit_server import limits
from cobandit_server.core.campaign import Campaign
from cobandit_server.inputs import Action
from cobandit_server.refusal import invalid


class Lineup:
    def __init__(
        self, ids: list[str] | None, matrix: Matrix | None, actions: Sequence[Action] = ()
    ) -> None:
        self.ids = ids
        self.actions = actions
        self.size = len(actions) if matrix is None else len(matrix)
        self._matrix = matrix  # without any context
        self._prepared: tuple[Model, Matrix, Any] | None = None
        self._sum_rows: tuple[int, Indices] | None = None

    @classmethod
    def of_matrix(cls, campaign: Campaign, ids: list[str] | None, matrix: Matrix) -> "Lineup":
        _check_length(campaign, "matrix", matrix.shape[1])
        return cls(ids, matrix)

    @classmethod
    def of_actions(cls, campaign: Campaign, field: str, actions: Sequence[Action]) -> "Lineup":
        dimension = campaign.settings.dimension
        matrix = np.zeros((len(actions), dimension)) if dimension else None
        for n, action in enumerate(actions):
            if action.vector is not None:
                _check_length(campaign, f"{field}[{n}].vector", len(action.vector))
                if matrix is not None:
                    matrix[n] = action.vector
            elif dimension and action.named.names:
                raise invalid(f"{field}[{n}].features: this campaign takes {dimension} numbers")
        ids = [action.id for action in actions]
        return cls(ids if any(ids) else None, matrix, actions)

    @cached_property
    def rows(self) -> dict[str, int]:
        return {id_: row for row, id_ in enumerate(self.ids or ()) if id_}

    @cached_property
    def _lengths(self) -> list[int]:
        return [len(action.named.names) for action in self.actions]

    @cached_property
    def _featureless(self) -> list[int]:
        return [row for row, length in enumerate(self._lengths) if not length]

    @cached_property
    def _names(self) -> set[Name]:
        return {name for action in self.actions for name in action.named.names}

    def check(self, campaign: Campaign, context: Named) -> None:
        """Before `features`, which gives out columns and must not fail halfway."""
        if campaign.settings.named:
            if sum(self._lengths) * (1 + len(context.names)) > limits.TERMS.most:
                limits.TERMS.check("features", count_terms(self._names, context))
        elif context.names:
            raise invalid("context needs named features: create the campaign without a dimension")

    def action_sums(self, campaign: Campaign, moment: float) -> Matrix | None:
        if self.ids is None:
            return None
        if self._sum_rows is None or self._sum_rows[0] != len(campaign.actions):
            self._sum_rows = len(campaign.actions), campaign.actions.rows(self.ids)
        return campaign.actions.at(self._sum_rows[1], moment)

    def features(
        self, campaign: Campaign, context: Named, action_sums: Matrix | None, now: float
    ) -> Matrix:
        """K x d. With named features this may add to the campaign's dimension."""
        if not campaign.settings.named and self._matrix is not None:
            return self._matrix
        vocabulary = campaign.vocabulary
        if self.ids is not None and action_sums is not None:
            # A column for every id of a large catalogue would only add noise.
            familiar = campaign.familiar(action_sums, now).nonzero()[0].tolist()
            if worthy := self._featureless + familiar:
                vocabulary.admit(filter(None, (self.ids[row] for row in worthy)))
        if self._matrix is None or self._matrix.shape[1] != len(vocabulary):
            self._matrix = campaign.encoder.plain([a.named for a in self.actions], self.rows)
        return campaign.encoder.crossed(self._matrix, context)

    def prepared(self, model: Model, features: Matrix) -> Any:
        kept = self._prepared
        if kept is None or kept[0] is not model or kept[1] is not features:
            kept = self._prepared = model, features, model.prepare(features)
        return kept[2]


def _check_length(campaign: Campaign, field: str, length: int) -> None:
    if campaign.settings.named:
        raise invalid(f"{field}: this campaign has no dimension, and takes named features")
    if length != campaign.dimension:
        raise invalid(f"{field} has {length} features, but the dimension is {campaign.dimension}")
