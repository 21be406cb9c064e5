"""An online algorithm as a campaign's policy.

The model in memory learns only what it reads back from the log. So it holds nothing that was not
committed, and the server that took a reward learns it in the same way as any other.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from cobandit_learning.arrays import Vector
from cobandit_learning.features.values import Action, Candidates
from cobandit_learning.features.vocabulary import Word
from cobandit_learning.online import Algorithm, Model, Outcome, RewardRule
from cobandit_learning.policy import Basis, Estimate, Progress
from cobandit_learning.reasons import Reasons
from cobandit_learning.request import Request
from cobandit_server import costs, features, limits
from cobandit_server.costs import Need, Size
from cobandit_server.log_entries import Entry
from cobandit_server.policies.online import fitting
from cobandit_server.policies.online.published import Published, Snapshot
from cobandit_server.policies.online.replay import OutdatedError, Replay, Source
from cobandit_server.policies.policy import Erasure, Fit, Outcomes, Ranked, Reader, Status
from cobandit_server.settings import Settings
from cobandit_store import candidates, decisions, erasures, model_chunks, models, requests
from cobandit_store.arrays import pack, unpack_named
from cobandit_store.campaigns import CampaignRow
from cobandit_store.checkpoints import Lag
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionRow
from cobandit_store.errors import ConflictError

# What is loaded in steps between calls. More is loaded on a thread of its own.
MOST_CHUNKS_IN_PLACE, MOST_OUTCOMES_IN_PLACE = 4, 2000
# A refit is due after this growth, within these many outcomes, or after this many seconds.
GROWTH, FEWEST_FRESH, MOST_FRESH, LONGEST_WAIT = 0.25, 8, 50_000, 3600.0
SHORTEST_WAIT = 5.0  # seconds, however short the retention that waits for a snapshot
LATEST_REQUESTS = 16  # whose features are named before they have had a reward
NAMED_BYTES = 1 << 18  # of their candidates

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
        if replay and replay.number >= self.snapshot.number - MOST_OUTCOMES_IN_PLACE:
            with suppress(OutdatedError):
                replay.follow(read, self.until)
                self.replay = replay
                return
        with suppress(OutdatedError):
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
        self._source = Source(row.id, row.origin, algorithm, rule, ())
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

    def need(self, db: Connection, outcomes: int, *, may_block: bool) -> Need | None:
        replay, snapshot = self._replay, self._published.snapshot
        if replay and replay.number >= outcomes:
            return None
        if may_block:
            loading = self.loading()
            loading.run(lambda query: query(db))
            loading.hand_over()
            if self._replay is None:
                raise ConflictError("a later snapshot has been published")
            return None
        behind = outcomes - (replay.number if replay else snapshot.number)
        if behind > MOST_OUTCOMES_IN_PLACE or (
            not replay and (snapshot.chunks > MOST_CHUNKS_IN_PLACE or self._source.erased)
        ):
            return Need.MODEL
        try:
            replay = replay or Replay.from_snapshot(lambda q: q(db), self._source, snapshot)
            self._loaded[self._id] = snapshot.lineage, replay
            if not replay.follow_briefly(db, outcomes, costs.STEP_SECONDS):
                return Need.MODEL
        except OutdatedError:
            return Need.MODEL
        return None if replay.number >= outcomes else Need.ANOTHER_TURN

    def learn_ahead(self, db: Connection) -> None:
        if self._replay:
            self.need(db, self._row.learned, may_block=False)

    def encoded_width(self) -> int:
        return 0

    def ranking_cost(self, size: Size) -> float:
        terms = 2 * size.candidates + size.values
        return 6 + size.context + terms * (0.04 + 0.01 * size.context)

    def learning_cost(self) -> float:
        return 0.0  # it learns when it is next used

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

    def rank(self, db: Connection, requests: Sequence[Request], now: float) -> Ranked:
        return Ranked(self._model.rank(requests, now), partial(self._stored_columns, requests))

    def review(self, db: Connection, requests: Sequence[Request], now: float) -> dict[str, Any]:
        stored = self._stored_columns(requests, range(len(requests)), [0] * len(requests))
        return {"expected_reward": 0.0, "width": 0.0, **stored}

    def reasons(self, db: Connection, request: Request, chosen: int, now: float) -> Reasons:
        return self._model.reasons(request, chosen, now)

    def save(self, db: Connection, row: CampaignRow) -> Mapping[str, int]:
        return {}

    def learn(self, db: Connection, outcomes: Outcomes, now: float) -> dict[str, Any]:
        imported = outcomes.slots.rows - outcomes.slots.each("import_id").count(None)
        if imported and not self._row.is_draft:  # which is shuffled at its end anyway
            self._imports.append((self._row.learned, imported))
        targets, weights = outcomes.rewards.tolist(), outcomes.exposures.tolist()
        return {"target": targets, "weight": weights, "note": b""}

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

    def unlearn(self, db: Connection, erasure: Erasure, outcomes: Sequence[Entry]) -> None:
        if erasure.task or erasure.context.names or erasure.relearned:
            return
        saved = [each for each in outcomes if self._is_in_snapshot(each.row)]
        if digest := self._source.algorithm.outcome_digest(list(map(_outcome, saved))):
            erasures.add(db, self._id, digest)

    def finish_unlearning(self, db: Connection, erasure: Erasure, now: float) -> bool:
        algorithm = self._source.algorithm
        digest = algorithm.digest(erasure.task) if erasure.task else b""
        # Even an empty one makes every replica load its model again.
        erasures.add(db, self._id, digest + algorithm.context_digest(erasure.context))
        return False

    def words(self) -> Collection[Word]:
        return ()

    def mask(self, db: Connection, words: Collection[Word]) -> None:
        """It has no words."""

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

    def drop_old_snapshots(self, db: Connection) -> bool:
        """With those of refits that did not end."""
        epoch = self._published.snapshot.epoch
        return model_chunks.delete_older(db, self._id, epoch, 1)

    def preloading(self, arrays: bytes) -> _Loading | None:
        snapshot = Published.restored(0, unpack_named(arrays)).snapshot
        if not self._replay or snapshot.lineage == self._published.snapshot.lineage:
            return None
        source = replace(self._source, erased=())  # the new snapshot has dealt with those
        return _Loading(self._loaded, source, snapshot, self._row.learned, None)

    def cache_warming(self, arrays: bytes) -> None:
        return None

    def checkpoint(self, read: Reader, lags: Sequence[Lag], now: float) -> None:
        return None

    def release(self, db: Connection, outcomes: Sequence[DecisionRow]) -> Sequence[DecisionRow]:
        return list(filter(self._is_in_snapshot, outcomes))

    def forget(self) -> None:
        """Its model is not affected by a transaction that failed."""

    @property
    def _replay(self) -> Replay | None:
        return self._loaded.get(self._id, (0, None))[1]

    @property
    def _model(self) -> Model:
        return self._loaded[self._id][1].model

    def _is_in_snapshot(self, row: DecisionRow) -> bool:
        return (row.number or 0) <= self._published.snapshot.number

    def _stored_columns(
        self, requests: Sequence[Request], asked: Sequence[int], served: Sequence[int]
    ) -> dict[str, Any]:
        dimension = self._settings.dimension
        if dimension is None:
            return {"note": b"", "features": b""}
        slots = zip(asked, served, strict=True)
        vectors = [_vector(requests[n].candidates, c, dimension) for n, c in slots]
        return {"note": b"", "features": list(map(pack, vectors))}

    def _names_on_offer(self, db: Connection) -> dict[str, None]:
        origin, keys = self._row.origin, decisions.latest_open(db, self._id, LATEST_REQUESTS)
        latest = requests.find(db, origin, set(keys))
        listed = (row.listed()["digest"][:100].tolist() for row in latest.values())
        digests = sorted(set().union(*listed))
        wires, room = [], NAMED_BYTES
        for start in range(0, len(digests), 16):
            found = list(candidates.find(db, origin, digests[start : start + 16]).values())
            wires += found
            if (room := room - sum(map(len, found))) < 0:
                break
        wires.sort()
        name = self._source.algorithm.feature_names
        return dict.fromkeys(n for action in features.actions("log", wires) for n in name(action))


def _vector(offered: Candidates, candidate: int, dimension: int) -> Vector:
    if offered.matrix is not None:
        return np.asarray(offered.matrix[candidate])
    vector = offered.actions[candidate].vector
    return np.zeros(dimension) if vector is None else vector


def _outcome(entry: Entry) -> Outcome:
    action, context = entry.sent()
    return Outcome(entry.row.task, context, action, 0.0, time=entry.row.decided_at)
