"""One selection's candidates, on their way to a decision."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices, Matrix
from cobandit_learning.policy import Belief, Model, Scores
from cobandit_server.core.lineup import Lineup
from cobandit_server.inputs import Selection

SHORTLIST_FROM = 512  # candidates: with fewer, bounding their widths saves nothing
RIVALS = 64  # candidates that have a real chance of being the best


@dataclass(slots=True)
class Offer:
    selection: Selection
    lineup: Lineup
    features: Matrix
    actions: Matrix | None  # each candidate's sums, as the policy keeps them
    excluded: Indices | None
    slots: int  # to fill

    @property
    def is_large(self) -> bool:
        return self.lineup.size >= SHORTLIST_FROM

    @property
    def wants_only_the_best(self) -> bool:
        return self.slots == 1 and self.excluded is None and not self.selection.explain

    def allowed(self) -> Indices:
        every = np.arange(self.lineup.size)
        return every if self.excluded is None else np.delete(every, self.excluded)

    def action_id(self, candidate: int) -> str:
        return self.lineup.ids[candidate] if self.lineup.ids else ""

    def scored(self, model: Model, belief: Belief, *, best_only: bool) -> "Scored":
        """With `best_only`, the width of a candidate that cannot be served may be 0."""
        keep = self.slots + (0 if self.excluded is None else len(self.excluded))
        prepared = self.lineup.prepared(model, self.features)
        return Scored(
            self, belief, belief.score(prepared, self.actions, keep if best_only else None)
        )


class Scored(NamedTuple):
    offer: Offer
    belief: Belief
    scores: Scores
    leader: int | None = None  # a candidate that is known to score best alone

    def regret(self, model: Model, candidate: int, rng: np.random.Generator) -> float:
        offer, belief, scores, _ = self
        if offer.excluded is None or offer.actions is None:
            return scores.regret(candidate, rng)
        # An action that could not be chosen is not missed, so the others are scored alone.
        allowed = offer.allowed()
        best = allowed[(scores.expected + scores.widths)[allowed].argsort()[-RIVALS:]]
        rivals = np.append(candidate, best[best != candidate])
        alone = belief.score(model.prepare(offer.features[rivals]), offer.actions[rivals])
        return alone.regret(0, rng)
