"""The policies that can be evaluated. Each is asked about a block before it learns that block."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from cobandit_evaluation.actions import NO_ID
from cobandit_evaluation.log import Block, Log
from cobandit_learning import exposure
from cobandit_learning.arrays import Vector
from cobandit_learning.factor.algorithm import Factor
from cobandit_learning.lists.draw import of_policy
from cobandit_learning.lists.scores import Scores
from cobandit_learning.online import RewardRule
from cobandit_learning.request import Request

LEAST_PRIOR_ROWS = 10.0


class Policy(Protocol):
    def probabilities(self, block: Block) -> Vector:
        """One for each candidate. Where all of a request's are 0, the log's own choice is kept."""

    def learn(self, block: Block) -> None: ...


class _Fixed:
    def learn(self, block: Block) -> None:
        """It has nothing to learn."""


class Random(_Fixed):
    def probabilities(self, block: Block) -> Vector:
        return np.asarray(block.per_candidate(1 / block.sizes))


class First(_Fixed):
    def probabilities(self, block: Block) -> Vector:
        found = np.zeros(block.sizes.sum())
        found[block.starts] = [each.is_listed for each in block.candidate_sets]
        return found


class Always(_Fixed):
    def __init__(self, log: Log, action_id: str) -> None:
        self._codes, self._action_id = log.actions.codes, action_id

    def probabilities(self, block: Block) -> Vector:
        return _shared_out(block, block.codes() == self._codes.get(self._action_id, NO_ID - 1))


class BestAction:
    """Chooses the candidate with the best mean reward in the rows so far."""

    def __init__(self, log: Log) -> None:
        self._codes, self._mean = log.actions.codes, log.facts.total / log.facts.rows
        self._span = log.facts.highest - log.facts.lowest
        # Σ w, Σ w² and Σ w (r - mean) by action code; the last column is for actions without an id.
        self._sums = np.zeros((3, 1))
        self._rows, self._squares = 0, 0.0

    def probabilities(self, block: Block) -> Vector:
        if (more := len(self._codes) + 1 - self._sums.shape[1]) > 0:
            self._sums = np.pad(self._sums, [(0, 0), (0, more)])
        scores = self._scores()[block.codes()]
        best = block.per_candidate(np.maximum.reduceat(scores, block.starts))
        return _shared_out(block, scores == best)

    def learn(self, block: Block) -> None:
        codes, gains = block.codes()[block.shown], block.rewards - self._mean
        weights = np.nan_to_num(block.stands_for / block.probabilities) * (codes != NO_ID)
        np.add.at(self._sums.T, codes, np.column_stack([weights, weights**2, weights * gains]))
        self._rows, self._squares = self._rows + len(gains), self._squares + float(gains @ gains)

    def leader(self) -> str | None:
        scores = self._scores()[: len(self._codes)]
        return list(self._codes)[int(scores.argmax())] if scores.any() else None

    def _scores(self) -> Vector:
        """Mean gains, shrunk by a prior worth one click's rows, so that luck does not win."""
        weights, squares, gains = self._sums
        prior = self._span**2 * self._rows / self._squares if self._squares else 0.0
        below = weights**2 + max(prior, LEAST_PRIOR_ROWS) * squares
        return np.asarray(
            np.divide(gains * weights, below, out=np.zeros(len(gains)), where=below > 0)
        )


class FactorPolicy:
    """The `factor` policy, which is also the doubly robust estimator's model of rewards."""

    def __init__(self, algorithm: Factor, rule: RewardRule, slots: int) -> None:
        self._model, self._floor = algorithm.model(rule), rule.floor
        self._slot_sums = np.zeros((slots, exposure.COLUMNS))
        self._scored: tuple[Block, Vector, Vector] | None = None

    @property
    def warming_up(self) -> bool:
        return self._model.warming_up

    def expected(self, block: Block) -> Vector:
        return self._score(block)[1]

    def probabilities(self, block: Block) -> Vector:
        return self._score(block)[2]

    def learn(self, block: Block) -> None:
        outcomes = block.outcomes
        if len(self._slot_sums) > 1:
            expected = self.expected(block)[block.shown] * (np.nan if self.warming_up else 1)
            np.add.at(
                self._slot_sums, block.slots, exposure.tallies(block.rewards, expected, self._floor)
            )
            seen = exposure.exposures(self._slot_sums)[block.slots].tolist()
            outcomes = [each._replace(exposure=x) for each, x in zip(outcomes, seen, strict=True)]
        self._model.learn(outcomes)

    def _score(self, block: Block) -> tuple[Block, Vector, Vector]:
        if self._scored is None or self._scored[0] is not block:
            scores = self._model.score(block.requests, block.outcomes[0].time)
            expected = np.concatenate([each.expected for each in scores])
            self._scored = block, expected, first_slots(block.requests, scores)
        return self._scored


def first_slots(requests: Sequence[Request], scores: Sequence[Scores]) -> Vector:
    """Every candidate's probability of coming first, end to end."""
    pairs = zip(requests, scores, strict=True)
    return np.concatenate([of_policy(r, own).first_slot(len(own.expected)) for r, own in pairs])


def _shared_out(block: Block, chosen: Vector) -> Vector:
    return np.asarray(
        chosen / block.per_candidate(np.maximum(np.add.reduceat(chosen * 1.0, block.starts), 1))
    )
