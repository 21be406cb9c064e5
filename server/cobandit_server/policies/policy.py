"""The seam: all that the server asks of a campaign's policy.

A policy gets requests as the caller sent them, and owns all that it derives from them: encodings,
caches and stored state. Its methods run in the engine's transaction unless they say otherwise.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from cobandit_learning.features.values import Named
from cobandit_learning.lists.scores import Scores
from cobandit_learning.policy import Basis, Estimate, Progress
from cobandit_learning.reasons import Reasons
from cobandit_learning.request import Request
from cobandit_server.costs import Need
from cobandit_store.campaigns import CampaignRow
from cobandit_store.chunks import Chunk, Kind
from cobandit_store.connection import Connection
from cobandit_store.log import Slot

T = TypeVar("T")


class Status(NamedTuple):
    warming_up: bool
    model_version: int
    dimension: int
    rank: int
    influence: Mapping[str, float]  # of the tasks whose weight was cut, from 0 (none) to 1
    width: int = 0  # of the dense rows that it works with
    overflows: int = 0  # uses of features that have no column of their own
    epochs: Mapping[Kind, int] = {}  # under which the chunks that are in force are filed
    refit_is_long: bool = False  # the next one, which may take as long as the whole log does
    changes: Sequence[float] = ()  # the times at which rewards changed, the oldest first


class Readiness(NamedTuple):
    outcomes: int  # the number of the last one that the model must know
    may_block: bool  # or else it works towards that for one step


class Choice(NamedTuple):
    request: Request
    scores: Scores
    served: Sequence[int]
    priced: Sequence[int]  # the candidates whose regret it is to estimate


class Note(NamedTuple):
    stored: Sequence[tuple[bytes, bytes]]  # each slot's prediction and features, for `learn`
    regrets: Sequence[float]  # of those that were priced


class Erasure(NamedTuple):
    """Of a task, of the visitors with any of some context values, or else of single decisions."""

    task: str
    context: Named
    time: float
    relearned: bool  # whether a rebuild follows, so that only the log needs to be right


class Fit(NamedTuple):
    arrays: bytes
    chunks: Iterable[Chunk] = ()  # of snapshots, which are too large for the arrays


class Reader(Protocol):
    def __call__(self, query: Callable[[Connection], T], /) -> T:
        """In a short transaction of its own."""


class Preparation(Protocol):
    """Work on a model that calls would otherwise wait for."""

    is_heavy: bool  # so it needs a thread of its own

    def step(self, db: Connection, now: float) -> bool:
        """Says whether more remains."""

    def hand_over(self) -> None:
        """On the main runner, once the model is published."""


class Policy(Protocol):
    """It lives for one revision of the campaign's row, so its settings never change."""

    @property
    def status(self) -> Status: ...

    def load(
        self, db: Connection, row: CampaignRow, wanted: Readiness | None = None
    ) -> Need | None:
        """Comes first in each transaction. Says what it lacks to be as ready as `wanted`."""

    def prepare(self, arrays: bytes | None) -> Preparation | None:
        """For a model that is about to be published, or else for the one in force."""

    def score(self, db: Connection, requests: Sequence[Request], now: float) -> list[Scores]:
        """Once it is ready."""

    def note(
        self, db: Connection, choices: Sequence[Choice], rng: np.random.Generator
    ) -> list[Note]:
        """Of what was served from its scores."""

    def learn(self, db: Connection, slots: Sequence[Slot], now: float) -> None:
        """Each one's last outcome has just been appended, and is learned, retracts, or both.

        It may not have noted them, nor be ready.
        """

    def refit_due(self, progress: Progress) -> bool: ...

    def refit(self, read: Reader, row: CampaignRow, now: float) -> Fit | None:
        """In the worker. None if the new model is worse."""

    def erase(self, db: Connection, erasure: Erasure, slots: Sequence[Slot], now: float) -> bool:
        """Unlearns slots that are about to go. Once all have, it gets none until it says False.

        No refit or checkpoint comes meanwhile.
        """

    def release(self, db: Connection, slots: Sequence[Slot]) -> Sequence[Slot]:
        """Of slots that were ever learned, those that may go now. A refit releases the others."""

    def describe(self, db: Connection) -> Basis: ...

    def estimate(self, db: Connection, tasks: Sequence[str], now: float) -> list[Estimate]:
        """In the basis that it describes."""

    def explain(self, db: Connection, request: Request, chosen: int, now: float) -> Reasons:
        """Of two candidates or more, none of them excluded."""
