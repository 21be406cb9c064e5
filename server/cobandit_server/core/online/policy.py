"""An online algorithm as a campaign's policy.

The model in memory learns only what it reads back from the log. So it holds nothing that was not
committed, and the server that took a reward learns it in the same way as any other.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cobandit_learning.exploration import UpperBounds
from cobandit_learning.online import Algorithm, Model, RewardRule
from cobandit_learning.policy import Basis, Estimate, Progress
from cobandit_learning.request import Action, Request
from cobandit_server import inputs, limits
from cobandit_server.core.online import fitting
from cobandit_server.core.online.published import Published, Snapshot
from cobandit_server.core.online.replay import OutdatedError, Replay, Source
from cobandit_server.core.policy import Fit, Lesson, Outcomes, Ranked, Reader, Status
from cobandit_server.settings import Settings
from cobandit_store import candidates, decisions, erasures, models, requests
from cobandit_store.arrays import pack
from cobandit_store.campaigns import CampaignRow
from cobandit_store.checkpoints import Lag
from cobandit_store.connection import Connection
from cobandit_store.decisions import Covered

# What a transaction may do to bring its model up to date. More is done outside it.
MOST_CHUNKS_IN_PLACE, MOST_OUTCOMES_IN_PLACE = 4, 2000
# A refit is due after this growth, within these many outcomes, or after this many seconds.
GROWTH, FEWEST_FRESH, MOST_FRESH, LONGEST_WAIT = 0.25, 8, 50_000, 3600.0
SHORTEST_WAIT = 5.0  # seconds, however short the retention that waits for a snapshot
LATEST_REQUESTS = 16  # whose features are named before they have had a reward

# By campaign id, each with its snapshot's lineage.
LoadedModels = dict[int, tuple[int, Replay]]


@dataclass
class _Loading:
    loaded: LoadedModels
    source: Source
    snapshot: Snapshot
    until: int
    replay: Replay | None

    def run(self, read: Reader) -> None:
        replay, self.replay = self.replay, None
        with suppress(OutdatedError):
            if replay is None or replay.number < self.snapshot.number - MOST_OUTCOMES_IN_PLACE:
                replay = Replay.from_snapshot(read, self.source, self.snapshot)
            replay.follow(read, self.until)
            self.replay = replay

    def hand_over(self) -> None:
        if self.replay:
            self.loaded[self.source.campaign_id] = self.snapshot.lineage, self.replay


class OnlinePolicy:
    relearned_settings = ("max_rank", "half_life")
    warm_up_ends_by_refit = False

    def __init__(
        self, algorithm: Algorithm, settings: Settings, row: CampaignRow, loaded: LoadedModels
    ) -> None:
        self._settings, self._id, self._loaded = settings, row.id, loaded
        rule = RewardRule(settings.floor, settings.half_life)
        self._source = Source(row.id, algorithm, rule, ())
        self._published = Published()
        self._row, self._is_new = row, True
        self._imports: list[tuple[int, int]] = []  # this server's: after which outcome, how many

    def catch_up(self, db: Connection, row: CampaignRow) -> None:
        if self._is_new or row.model_version > self._published.version:
            if row.model_version and (stored := models.load(db, self._id)):
                self._published = Published.restored(*stored)
            self._source = replace(self._source, erased=tuple(erasures.pending(db, self._id)))
            covered = self._published.snapshot.number
            self._imports = [each for each in self._imports if each[0] >= covered]
        self._row, self._is_new = row, False
        lineage, replay = self._loaded.get(self._id, (0, None))
        if replay and (lineage, replay.source) != (self._published.snapshot.lineage, self._source):
            del self._loaded[self._id]

    def is_ready(self, db: Connection) -> bool:
        replay, snapshot, learned = self._replay, self._published.snapshot, self._row.learned
        if replay and replay.number >= learned:
            return True
        behind = learned - (replay.number if replay else snapshot.number)
        if behind <= MOST_OUTCOMES_IN_PLACE and (replay or snapshot.chunks <= MOST_CHUNKS_IN_PLACE):
            loading = self.loading()
            loading.run(lambda query: query(db))
            loading.hand_over()
            return self._replay is not None
        return False

    def loading(self) -> _Loading:
        _, replay = self._loaded.pop(self._id, (0, None))
        snapshot = self._published.snapshot
        return _Loading(self._loaded, self._source, snapshot, self._row.learned, replay)

    def status(self) -> Status:
        published, replay = self._published, self._replay
        warming_up = published.snapshot.warming_up and (not replay or replay.model.warming_up)
        rows, rank = published.summary.basis.columns.shape
        dimension = self._settings.dimension or rows
        return Status(warming_up, published.version, dimension, rank, published.summary.influence)

    def rank(self, db: Connection, requests: Sequence[Request], now: float) -> Iterator[Ranked]:
        for request in requests:  # one at a time, as a whole catalogue's scores are large
            [ranking] = self._model.rank([request], now)
            yield Ranked(ranking, partial(self._remember, request))

    def review(self, db: Connection, requests: Sequence[Request], now: float) -> Iterator[Ranked]:
        unknown = np.zeros(1)
        for request in requests:
            ranking = UpperBounds(request, unknown, unknown, unknown, 0.0)
            yield Ranked(ranking, partial(self._remember, request))

    def save(self, db: Connection, row: CampaignRow) -> Mapping[str, int]:
        return {}

    def learn(self, db: Connection, outcomes: Outcomes, now: float) -> list[Lesson]:
        if imported := sum(row.import_id is not None for row in outcomes.rows):
            self._imports.append((self._row.learned, imported))
        pairs = zip(outcomes.rewards.tolist(), outcomes.exposures.tolist(), strict=True)
        return [Lesson(reward, exposure, b"") for reward, exposure in pairs]

    def basis(self, db: Connection) -> Basis:
        columns, names, spreads = self._published.summary.basis
        if dimension := self._settings.dimension:
            rows = {name: row for row, name in enumerate(names)}
            vector = self._source.algorithm.feature_names(Action(vector=np.zeros(dimension)))
            padded = np.pad(columns, [(0, 1), (0, 0)])
            return Basis(padded[[rows.get(name, -1) for name in vector]], [], np.ones(dimension))
        known = set(names)
        new = [name for name in self._names_on_offer(db) if name not in known]
        new = new[: max(limits.DIMENSION - len(names), 0)]
        padded = np.pad(columns, [(0, len(new)), (0, 0)])
        return Basis(padded, names + new, np.pad(spreads, (0, len(new)), constant_values=1))

    def estimates(self, db: Connection, tasks: Sequence[str], now: float) -> list[Estimate]:
        return self._model.estimates(self._published.summary, tasks, now)

    def erase_task(self, db: Connection, row: CampaignRow, task: str, now: float) -> None:
        erasures.add(db, self._id, row.revision, self._source.algorithm.digest(task))

    def refit_due(self, progress: Progress) -> bool:
        wait = min(max(GROWTH * (progress.learned - progress.fresh), FEWEST_FRESH), MOST_FRESH)
        snapshot = self._published.snapshot
        if fitting.wants_shuffling(self._row, snapshot.imported + sum(n for _, n in self._imports)):
            return True
        if snapshot.warming_up and not self.status().warming_up:
            return True
        retention = self._settings.retention
        seconds = LONGEST_WAIT if retention is None else max(retention, SHORTEST_WAIT)
        return progress.fresh >= wait or progress.seconds >= min(seconds, LONGEST_WAIT)

    def refit(self, read: Reader, row: CampaignRow, now: float) -> Fit | None:
        with suppress(OutdatedError):  # another replica has taken the lease over
            return fitting.refit(read, self._source, self._published.snapshot, row, now)
        return None

    def cache_warming(self, arrays: bytes) -> None:
        return None

    def checkpoint(self, read: Reader, lags: Sequence[Lag], now: float) -> None:
        return None

    def covered(self) -> Covered:
        return Covered(number=self._published.snapshot.number)

    def forget(self) -> None:
        """Its model is not affected by a transaction that failed."""

    @property
    def _replay(self) -> Replay | None:
        return self._loaded.get(self._id, (0, None))[1]

    @property
    def _model(self) -> Model:
        return self._loaded[self._id][1].model

    def _remember(self, request: Request, candidate: int) -> tuple[bytes, bytes]:
        dimension, offered = self._settings.dimension, request.candidates
        if dimension is None:
            return b"", b""
        vector = (
            offered.actions[candidate].vector
            if offered.matrix is None
            else offered.matrix[candidate]
        )
        return b"", pack(np.zeros(dimension) if vector is None else vector)

    def _names_on_offer(self, db: Connection) -> dict[str, None]:
        latest = requests.find(
            db, self._id, set(decisions.latest_open(db, self._id, LATEST_REQUESTS))
        )
        digests = {d for row in latest.values() for d in row.listed()["digest"][:100].tolist()}
        wires = sorted(candidates.find(db, self._id, digests).values())
        name = self._source.algorithm.feature_names
        return dict.fromkeys(n for action in inputs.actions("log", wires) for n in name(action))
