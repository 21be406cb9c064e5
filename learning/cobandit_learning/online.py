"""A policy that is one model for the whole campaign, and learns each outcome as it comes.

Its state must follow from its outcomes and their order alone. The server can then keep it as a
snapshot and a log, and every replica gets the same one.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cobandit_learning.features.values import Action, Named
from cobandit_learning.lists.scores import Scores
from cobandit_learning.policy import Arrays, Basis, Estimate
from cobandit_learning.reasons import Reasons, of_id
from cobandit_learning.request import Request
from cobandit_learning.signals import Signals


class Outcome(NamedTuple):
    task: str
    context: Named
    action: Action
    reward: float
    exposure: float = 1.0  # its share of the attention that the best slot gets
    time: float = 0.0  # of the decision, in seconds
    signals: Signals | None = None  # the served candidate's row of the request's
    sign: int = 1  # or -1, which takes back one that was learned, as when a miss is clicked late
    live: bool = True  # or else it is imported or shuffled, so its order says nothing of its time


class RewardRule(NamedTuple):
    floor: float = 0.0  # what an action gets when nobody looks at it
    half_life: float | None = None


class Summary(NamedTuple):
    """What the server publishes of a model at a refit."""

    basis: Basis
    influence: Mapping[str, float]  # of the tasks whose weight was cut, from 0 (none) to 1
    private: Arrays  # what `estimates` needs besides


NO_SUMMARY = Summary(Basis(np.zeros((0, 0)), [], np.zeros(0)), {}, {})


class Model(ABC):
    """A new policy needs only the abstract methods."""

    @abstractmethod
    def score(self, requests: Sequence[Request], now: float) -> list[Scores]:
        """It changes nothing. The `workings` are the deviations of the expected rewards."""

    @abstractmethod
    def learn(self, outcomes: Sequence[Outcome]) -> None:
        """The result must not depend on how the outcomes were batched.

        If it raises for an outcome it must have changed nothing: the server then goes on without
        that one.
        """

    @abstractmethod
    def arrays(self) -> Arrays:
        """Its whole state, from which `Algorithm.model` restores it."""

    @abstractmethod
    def forget(self, digest: bytes) -> None:
        """Erases all that it can of what this stands for: any of `Algorithm`'s digests, joined."""

    @property
    def warming_up(self) -> bool:
        """Whether choices are random for now."""
        return False

    @property
    def changes(self) -> Sequence[float]:
        """The times at which it found the rewards to have changed, oldest first."""
        return ()

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.arrays().values())

    def reasons(self, request: Request, chosen: int, now: float) -> Reasons:
        """Of two candidates or more. By default the chosen one's id gets all the credit."""
        expected = self.score([request], now)[0].expected
        advantage = float(expected[chosen] - np.delete(expected, chosen).mean())
        return Reasons(expected, {(of_id(request.candidates.action_id(chosen)),): advantage})

    def summary(self, tasks: Sequence[str], now: float) -> Summary:
        return NO_SUMMARY

    def estimates(self, summary: Summary, tasks: Sequence[str], now: float) -> list[Estimate]:
        """In the basis of an earlier summary."""
        return [Estimate(np.zeros(0), np.zeros((0, 0)))] * len(tasks)


class Algorithm(ABC):
    """A policy's settings. A subclass is a dataclass whose fields are a campaign's settings.

    A digest is stored in place of what an erasure names, and later given to `Model.forget`. The
    defaults suit a model that keeps nothing about tasks or visitors.
    """

    @abstractmethod
    def model(self, rule: RewardRule, arrays: Arrays | None = None) -> Model:
        """A new one, or the one that gave `arrays`, perhaps under other live settings."""

    def digest(self, task: str) -> bytes:
        return b""

    def context_digest(self, values: Named) -> bytes:
        """Stands for the visitors who have any of these."""
        return b""

    def outcome_digest(self, outcomes: Sequence[Outcome]) -> bytes:
        return b""

    def feature_names(self, action: Action) -> list[str]:
        return []
