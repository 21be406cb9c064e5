"""The interfaces that a linear algorithm implements.

An `Algorithm` fits a `Model` that all tasks share. The model and one task's history give a
`Posterior`, which scores candidates. Features and rewards are in the caller's own units.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from cobandit_learning.arrays import Mask, Matrix, Vector
from cobandit_learning.linear.corrections import Corrections, Log
from cobandit_learning.linear.sufficient_statistics import SufficientStatistics
from cobandit_learning.policy import Arrays, Estimate, Progress


class Scores(Protocol):
    """The scores that a posterior gives K candidates."""

    @property
    def expected(self) -> Vector: ...

    @property
    def widths(self) -> Vector:
        """The exploration bonus: a candidate's score is `expected + widths`."""

    def floors(self, allowed: Mask) -> Vector | None:
        """The least weights in the draw, if it has any. `allowed` is empty if all are."""

    def prediction(self, index: int) -> bytes:
        """What is stored with the decision, for `Model.training_targets` to read back."""

    def regret(self, index: int, rng: np.random.Generator) -> float:
        """The posterior mean of the best reward on offer minus this candidate's."""


class Posterior(Protocol):
    """One task's posterior. It depends on the model and the outcomes, not on their grouping."""

    @property
    def nbytes(self) -> int: ...

    def learn(self, rows: Matrix) -> None:
        """Take in outcomes, as rows of `SufficientStatistics`."""

    def score(self, features: Matrix, actions: Matrix | None) -> Scores:
        """Scores K x d candidates. If they have ids, `actions` has each id's sums."""

    def estimate(self) -> Estimate: ...


class Shortlist(Protocol):
    """A catalogue's features, prepared so that most of them need not be scored in full."""

    def score(self, posterior: Any, actions: Matrix | None, keep: int) -> Scores:
        """As `Posterior.score`, but those outside the best `keep` may get a width of 0."""


class Batch(NamedTuple):
    """The tasks and actions of n rewards."""

    tasks: Sequence[str]
    ids: Sequence[str]  # empty for an action without one
    actions: Matrix  # each id's sums before these rewards
    decay: Vector  # each reward's decay factor


class TrainingTargets(NamedTuple):
    """What is to be learned from n rewards."""

    targets: Vector  # for their tasks' histories
    weights: Vector
    # N x `Algorithm.action_columns`, summed by action id over all tasks and decayed.
    actions: Matrix
    withheld: Vector  # the weight that an outlier loses, until a refit accepts it


class Model(Protocol):
    """What all tasks share. Never changed once made."""

    @property
    def warming_up(self) -> bool:
        """Whether choices are random for now, whatever the scores."""

    @property
    def basis(self) -> Matrix:
        """d x r, with orthonormal columns."""

    @property
    def spreads(self) -> Vector:
        """How much each of the d features varies, or 1 if the policy does not measure that."""

    @property
    def influence(self) -> Mapping[str, float]:
        """The weights, from 0 to 1, of the tasks that were weighted down for sending junk."""

    @property
    def corrections(self) -> Corrections: ...

    def correct(self, posterior: Any, moments: Vector) -> None:
        """Changes past targets of one of its posteriors, as a `TaskCorrection` says."""

    def drifted(self, ids: Sequence[str], actions: Matrix) -> bool:
        """Whether the sums of any of these ids have moved far since the refit."""

    def widened(self, dimension: int) -> Model:
        """This model over at least as many features, the new ones last."""

    def shortlist(self, features: Matrix) -> Shortlist | None:
        """Prepares K x d candidates that many requests share. None if the model has no shortcut."""

    def posterior(self, compacted: SufficientStatistics) -> Posterior: ...

    def training_targets(
        self,
        predictions: Sequence[bytes],
        rewards: Vector,
        weights: Vector,
        batch: Batch | None = None,
    ) -> TrainingTargets:
        """The predictions may come from any earlier model of the policy."""

    def arrays(self) -> Arrays: ...


@dataclass(frozen=True, slots=True)
class Sample:
    """What a refit learns from."""

    dimension: int
    # Read on demand, the most wanted first: a fit stops when its budget is spent.
    tasks: Iterator[tuple[str, SufficientStatistics]]
    actions: Matrix  # a row of summed `TrainingTargets.actions` for each action id
    # Set when the previous model was fitted to data that has since been erased.
    from_scratch: bool = False
    log: Log | None = None  # of the tasks that have been read
    id_columns: Sequence[int] = ()  # the features that are flags of action ids


class Algorithm(Protocol):
    @property
    def action_columns(self) -> int:
        """How many numbers are kept for each action id."""

    @property
    def fits_raw_rewards(self) -> bool:
        """Whether a `Sample` must hold one row for each reward as it was sent."""

    def initial_model(self, dimension: int) -> Model: ...

    def restore(self, arrays: Arrays) -> Model: ...

    def refit_due(self, model: Model, progress: Progress) -> bool: ...

    def refit(self, model: Model, sample: Sample) -> Model | None:
        """A new model, or None if it fits worse than `model`. It is deterministic."""
