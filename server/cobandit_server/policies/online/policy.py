"""An online algorithm as a campaign's policy.

The model in memory learns only what it reads back from the log. So it holds nothing that was not
committed, and the server that took a reward learns it in the same way as any other.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cobandit_learning.compiling import NotCompiledError
from cobandit_learning.features.values import Action
from cobandit_learning.lists.scores import Scores, independent_regret
from cobandit_learning.online import Algorithm, Model, RewardRule
from cobandit_learning.policy import Basis, Estimate, Progress
from cobandit_learning.reasons import Reasons
from cobandit_learning.request import Request
from cobandit_server import codec, costs, limits
from cobandit_server.costs import Need
from cobandit_server.policies.online import fitting
from cobandit_server.policies.online.base import is_due
from cobandit_server.policies.online.published import Base, Published, Snapshot
from cobandit_server.policies.online.replay import OutdatedError, Replay, Source
from cobandit_server.policies.policy import Choice, Erasure, Fit, Note, Reader, Readiness, Status
from cobandit_server.settings import Settings
from cobandit_store import candidates, decisions, erasures, models, pending
from cobandit_store.arrays import unpack_named
from cobandit_store.campaigns import CampaignRow
from cobandit_store.chunks import Kind
from cobandit_store.connection import Connection
from cobandit_store.errors import ConflictError
from cobandit_store.log import Slot
from cobandit_store.outcomes import State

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
    is_heavy: bool = True

    def step(self, db: Connection, now: float = 0.0) -> bool:
        self._run(lambda query: query(db))
        return False

    def _run(self, read: Reader) -> None:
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
    def __init__(
        self, algorithm: Algorithm, settings: Settings, row: CampaignRow, loaded: LoadedModels
    ) -> None:
        self._settings, self._id, self._loaded = settings, row.id, loaded
        rule = RewardRule(settings.floor, settings.half_life)
        self._source = Source(row.id, row.origin, settings.dimension, algorithm, rule, ())
        self._published = Published()
        self._row, self._is_new = row, True
        self._imports: list[tuple[int, int]] = []  # this server's: after which outcome, how many

    @property
    def status(self) -> Status:
        (version, snapshot, summary, base), replay = self._published, self._replay
        warming_up = snapshot.warming_up and (not replay or replay.model.warming_up)
        rows, rank = summary.basis.columns.shape
        about = warming_up, version, self._settings.dimension or rows, rank, summary.influence
        epochs = {Kind.MODEL: snapshot.epoch, Kind.BASE: base.epoch if base else 0}
        may_relearn = self._row.refit_demand or self._row.erased > snapshot.erased
        is_long = bool(may_relearn) and fitting.is_long(snapshot, self._row)
        changes = replay.model.changes if replay else snapshot.changes
        return Status(*about, epochs=epochs, refit_is_long=is_long, changes=changes)

    def load(
        self, db: Connection, row: CampaignRow, wanted: Readiness | None = None
    ) -> Need | None:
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
        return wanted and self._get_ready(db, *wanted)

    def prepare(self, arrays: bytes | None) -> _Loading | None:
        if arrays is None:
            return self._loading()
        snapshot = Published.restored(0, unpack_named(arrays)).snapshot
        if not self._replay or snapshot.lineage == self._published.snapshot.lineage:
            return None
        source = replace(self._source, erased=())  # the new snapshot has dealt with those
        return _Loading(self._loaded, source, snapshot, self._row.outcomes, None)

    def score(self, db: Connection, requests: Sequence[Request], now: float) -> list[Scores]:
        return self._model.score(requests, now)

    def note(
        self, db: Connection, choices: Sequence[Choice], rng: np.random.Generator
    ) -> list[Note]:
        """It learns from the log alone, so it stores nothing."""
        return [
            Note([(b"", b"")] * len(each.served), _regrets(each, rng) if each.priced else ())
            for each in choices
        ]

    def learn(self, db: Connection, slots: Sequence[Slot], now: float) -> None:
        """The model reads them when it is next used. Imports bring its next refit forward."""
        imported = sum([slot.decision.import_id is not None for slot in slots])
        if imported and not self._row.is_draft:  # which is shuffled at its end anyway
            self._imports.append((self._row.outcomes, imported))

    def describe(self, db: Connection) -> Basis:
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

    def estimate(self, db: Connection, tasks: Sequence[str], now: float) -> list[Estimate]:
        return self._model.estimates(self._published.summary, tasks, now)

    def explain(self, db: Connection, request: Request, chosen: int, now: float) -> Reasons:
        return self._model.reasons(request, chosen, now)

    def erase(self, db: Connection, erasure: Erasure, slots: Sequence[Slot], now: float) -> bool:
        algorithm = self._source.algorithm
        if not slots:
            digest = algorithm.digest(erasure.task) if erasure.task else b""
            # Even an empty one makes every replica load its model again.
            erasures.add(db, self._id, digest + algorithm.context_digest(erasure.context))
        elif not (erasure.task or erasure.context.names or erasure.relearned):
            # In a short log the next refit goes back to the base, which lacks all others.
            base, is_short = self._published.base_of(self._row), fitting.is_short(self._row)
            rows = {s.decision.key: s.outcomes[-1] for s in slots if s.state == State.LEARNED}
            known = [key for key, row in rows.items() if base.has(row) or not is_short]
            sent = decisions.sent(db, self._row.origin, known)
            taught = [
                own for key in sent for own in self._source.lessons(sent[key], rows[key])[-1:]
            ]
            if digest := algorithm.outcome_digest(taught):
                erasures.add(db, self._id, digest)
        return bool(slots)

    def release(self, db: Connection, slots: Sequence[Slot]) -> Sequence[Slot]:
        """What the base has, the snapshot that was published with it has too."""
        base = self._published.base or Base()
        return [slot for slot in slots if base.has(slot.outcomes[-1])]

    def refit_due(self, progress: Progress) -> bool:
        if self._row.erased > self._published.snapshot.erased:
            return True
        if progress.learned and self._holds_up_retention(progress.seconds):
            return True
        if not progress.fresh:
            return False
        wait = min(max(GROWTH * (progress.learned - progress.fresh), FEWEST_FRESH), MOST_FRESH)
        snapshot = self._published.snapshot
        if fitting.wants_shuffling(self._row, snapshot.imported + sum(n for _, n in self._imports)):
            return True
        status = self.status
        if snapshot.warming_up > status.warming_up or [*snapshot.changes] != [*status.changes]:
            return True
        retention = self._settings.retention
        seconds = LONGEST_WAIT if retention is None else max(retention, SHORTEST_WAIT)
        return progress.fresh >= wait or progress.seconds >= min(seconds, LONGEST_WAIT)

    def refit(self, read: Reader, row: CampaignRow, now: float) -> Fit | None:
        with suppress(OutdatedError):  # another replica has taken the lease over
            return fitting.refit(read, self._source, self._published, row, now, self._retention)
        return None

    @property
    def _retention(self) -> float | None:
        return None if self._row.is_draft else self._settings.retention

    def _holds_up_retention(self, seconds_since_refit: float) -> bool:
        if (retention := self._retention) is None:
            return False
        base, now = self._published.base or Base(), self._row.fitted_at + seconds_since_refit
        may_follow = seconds_since_refit >= SHORTEST_WAIT or not base.next_closes_at
        return may_follow and is_due(base, now, retention)

    @property
    def _replay(self) -> Replay | None:
        return self._loaded.get(self._id, (0, None))[1]

    @property
    def _model(self) -> Model:
        return self._loaded[self._id][1].model

    def _get_ready(self, db: Connection, outcomes: int, may_block: bool) -> Need | None:
        replay, snapshot = self._replay, self._published.snapshot
        if replay and replay.number >= outcomes:
            return None
        if may_block:
            loading = self._loading()
            loading.step(db)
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
        except NotCompiledError:
            self._loaded.pop(self._id, None)  # it has learned part of a batch
            raise
        return None if replay.number >= outcomes else Need.ANOTHER_TURN

    def _loading(self) -> _Loading:
        _, replay = self._loaded.pop(self._id, (0, None))
        snapshot = self._published.snapshot
        return _Loading(self._loaded, self._source, snapshot, self._row.outcomes, replay)

    def _names_on_offer(self, db: Connection) -> dict[str, None]:
        origin = self._row.origin
        latest = set(pending.latest(db, origin, LATEST_REQUESTS))
        offers = filter(None, (decisions.offer(db, origin, id_) for id_ in latest))
        digests = sorted({d for each in offers for d in each.candidates()["digest"][:100].tolist()})
        wires, room = [], NAMED_BYTES
        for start in range(0, len(digests), 16):
            found = list(candidates.find(db, origin, digests[start : start + 16]).values())
            wires += found
            if (room := room - sum(map(len, found))) < 0:
                break
        wires.sort()
        name = self._source.algorithm.feature_names
        return dict.fromkeys(n for action in codec.actions("log", wires) for n in name(action))


def _regrets(choice: Choice, rng: np.random.Generator) -> list[float]:
    beliefs = choice.scores.expected, choice.scores.workings, choice.request.allowed()
    return [independent_regret(*beliefs, candidate, rng) for candidate in choice.priced]
