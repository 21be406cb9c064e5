"""A policy that is one model for the whole campaign, and learns each outcome as it comes.

Its state must follow from its outcomes and their order alone. The server can then keep it as a
snapshot and a log, and every replica gets the same one.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from cobandit_learning.arrays import Vector
from cobandit_learning.policy import Arrays, Basis, Estimate, Ranking
from cobandit_learning.reasons import Reasons
from cobandit_learning.request import Action, Named, Request


class Outcome(NamedTuple):
    task: str
    context: Named
    action: Action
    reward: float
    exposure: float = 1.0  # how much of a first slot's attention it got
    time: float = 0.0  # of the decision, in seconds


class RewardRule(NamedTuple):
    floor: float = 0.0  # what an action gets when nobody looks at it
    half_life: float | None = None


class Summary(NamedTuple):
    """What the server publishes of a model at a refit."""

    basis: Basis
    influence: Mapping[str, float]  # of the tasks whose say was cut, from 0 (none) to 1
    private: Arrays  # what `estimates` needs besides


class Model(Protocol):
    @property
    def warming_up(self) -> bool:
        """Whether choices are random for now."""

    @property
    def nbytes(self) -> int: ...

    def rank(self, requests: Sequence[Request], now: float) -> Sequence[Ranking]: ...

    def first_slots(self, requests: Sequence[Request], now: float) -> tuple[Vector, Vector]:
        """As `rank` with no exclusions, but quicker: all the candidates' expected rewards, and
        their probabilities of coming first.
        """

    def reasons(self, request: Request, chosen: int, now: float) -> Reasons:
        """Of two candidates or more."""

    def learn(self, outcomes: Sequence[Outcome]) -> None: ...

    def forget(self, digest: bytes) -> None:
        """All that it can of what this stands for: any of `Algorithm`'s digests, joined."""

    def summary(self, tasks: Sequence[str], now: float) -> Summary: ...

    def estimates(self, summary: Summary, tasks: Sequence[str], now: float) -> list[Estimate]:
        """In the basis of an earlier summary."""

    def arrays(self) -> Arrays: ...


class Algorithm(Protocol):
    def model(self, rule: RewardRule, arrays: Arrays | None = None) -> Model:
        """A new one, or the one that gave `arrays`, perhaps under other live settings."""

    def digest(self, task: str) -> bytes: ...

    def context_digest(self, values: Named) -> bytes:
        """Stands for the visitors who have any of these."""

    def outcome_digest(self, outcomes: Sequence[Outcome]) -> bytes: ...

    def feature_names(self, action: Action) -> list[str]: ...
