"""The seam: all that the server asks of a campaign's policy.

A policy gets requests as the caller sent them, and owns all that it derives from them: encodings,
caches and stored state. Its methods run in the engine's transaction unless they say otherwise.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from cobandit_learning.arrays import Vector
from cobandit_learning.features.values import Named
from cobandit_learning.features.vocabulary import Word
from cobandit_learning.lists.rankings import Rankings
from cobandit_learning.policy import Basis, Estimate, Progress
from cobandit_learning.reasons import Reasons
from cobandit_learning.request import Request
from cobandit_server.costs import Need, Size
from cobandit_server.log_entries import Entry
from cobandit_store.campaigns import CampaignRow
from cobandit_store.checkpoints import EstimateRow, Lag, SnapshotRow
from cobandit_store.columns import Columns
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionRow

T = TypeVar("T")


class Ranked(NamedTuple):
    rankings: Rankings
    # Takes the request and the candidate of each slot that is served. Gives the slots' `note` and
    # `features` columns, which `learn` gets back.
    stored_columns: Callable[[Sequence[int], Sequence[int]], Mapping[str, Any]]


class Outcomes(NamedTuple):
    """Slots whose rewards are final."""

    slots: Columns  # of the table `decisions`
    rewards: Vector
    exposures: Vector  # how much of a first slot's attention each got
    positions: Sequence[int]  # among the outcomes of its task, from 1


class Status(NamedTuple):
    warming_up: bool
    model_version: int
    dimension: int
    rank: int
    influence: Mapping[str, float]  # of the tasks whose weight was cut, from 0 (none) to 1


class Erasure(NamedTuple):
    """Of a task, of the visitors with any of some context values, or else of single decisions."""

    task: str
    context: Named
    time: float
    relearned: bool  # whether a rebuild follows, so that only the log needs to be right


class Fit(NamedTuple):
    arrays: bytes
    chunks: Sequence[memoryview] = ()  # of a snapshot that is too large for the arrays


class Reader(Protocol):
    def __call__(self, query: Callable[[Connection], T], /) -> T:
        """In a short transaction of its own."""


class CacheWarming(Protocol):
    """Work that a new model would otherwise leave to the first calls after it."""

    def step(self, now: float) -> bool:
        """Does a little, and says whether more remains."""

    def hand_over(self) -> None:
        """Once the model is published and read back."""


class Loading(Protocol):
    def run(self, read: Reader) -> None:
        """On a thread of its own."""

    def hand_over(self) -> None: ...


class Policy(Protocol):
    """It lives for one revision of the campaign's row, so its settings never change."""

    @property
    def relearned_settings(self) -> Sequence[str]:
        """A change to one of these calls for a refit from scratch."""

    @property
    def warm_up_ends_by_refit(self) -> bool: ...

    def catch_up(self, db: Connection, row: CampaignRow) -> None:
        """Comes first in each transaction."""

    def need(self, db: Connection, outcomes: int, *, may_block: bool) -> Need | None:
        """What is missing for it to know this many. Unless it `may_block`, it works one step."""

    def learn_ahead(self, db: Connection) -> None:
        """While no call waits: a step of what rewards have left for the next decision to do."""

    def loading(self) -> Loading | None:
        """Meets `Need.MODEL`."""

    def encoded_width(self) -> int:
        """The numbers that it keeps for each action of a catalogue, whatever that has."""

    def ranking_cost(self, size: Size) -> float: ...

    def learning_cost(self) -> float:
        """For one outcome."""

    def status(self) -> Status: ...

    def rank(self, db: Connection, requests: Sequence[Request], now: float) -> Ranked:
        """Of one request or more."""

    def review(self, db: Connection, requests: Sequence[Request], now: float) -> Mapping[str, Any]:
        """For past decisions, each of one candidate. It must do without being ready.

        Gives their `expected_reward`, `width`, `note` and `features` columns.
        """

    def reasons(self, db: Connection, request: Request, chosen: int, now: float) -> Reasons:
        """Of two candidates or more, none of them excluded."""

    def save(self, db: Connection, row: CampaignRow) -> Mapping[str, int]:
        """Stores what ranking has added, and gives amounts for the campaign's counters."""

    def learn(self, db: Connection, outcomes: Outcomes, now: float) -> Mapping[str, Any]:
        """With the campaign's row held, and the outcomes counted in it.

        Gives what their rows are to keep of that: the `target`, `weight` and `note` columns.
        """

    def basis(self, db: Connection) -> Basis: ...

    def estimates(self, db: Connection, tasks: Sequence[str], now: float) -> list[Estimate]: ...

    def unlearn(self, db: Connection, erasure: Erasure, outcomes: Sequence[Entry]) -> None:
        """Some whose rows are about to go. No refit or checkpoint comes until all have."""

    def finish_unlearning(self, db: Connection, erasure: Erasure, now: float) -> bool:
        """Once the rows are gone, and with a new revision. Says whether more remains."""

    def words(self) -> Collection[Word]:
        """The callers' text that it stores, and that would outlast a refit from scratch."""

    def mask(self, db: Connection, words: Collection[Word]) -> None: ...

    def refit_due(self, progress: Progress) -> bool: ...

    def refit(self, read: Reader, row: CampaignRow, now: float) -> Fit | None:
        """In the worker. None if the new model is worse."""

    def drop_old_snapshots(self, db: Connection) -> bool:
        """Some of what earlier refits saved. Says whether more may remain."""

    def preloading(self, arrays: bytes) -> Loading | None:
        """Of a model that is about to be published, if calls would otherwise wait for it."""

    def cache_warming(self, arrays: bytes) -> CacheWarming | None: ...

    def checkpoint(
        self, read: Reader, lags: Sequence[Lag], now: float
    ) -> tuple[list[SnapshotRow], list[EstimateRow]] | None:
        """In the worker. What to save of these tasks, or None to leave that to `estimates`."""

    def release(self, db: Connection, outcomes: Sequence[DecisionRow]) -> Sequence[DecisionRow]:
        """Those that retention may remove now. A refit must release the others."""

    def forget(self) -> None:
        """Frees its part of the caches that campaigns share."""
