"""A linear algorithm as a campaign's policy."""

import logging
from collections.abc import Sequence

import numpy as np

from cobandit_learning import exposure
from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.decay import decay_factor
from cobandit_learning.features.values import Candidates
from cobandit_learning.linear.protocols import Batch, TrainingTargets
from cobandit_learning.lists.scores import Scores
from cobandit_learning.policy import Basis, Estimate, Progress
from cobandit_learning.reasons import Reasons
from cobandit_learning.request import Request
from cobandit_server import codec
from cobandit_server.policies.linear import fitting, histories, scoring, unlearning
from cobandit_server.policies.linear.cache_warming import PosteriorWarming
from cobandit_server.policies.linear.scoring import Workings
from cobandit_server.policies.linear.state import SharedState
from cobandit_server.policies.linear.task_cache import CachedTask, TaskCache
from cobandit_server.policies.policy import Choice, Erasure, Fit, Note, Reader, Readiness, Status
from cobandit_server.refusal import quoted
from cobandit_store import decisions, examples
from cobandit_store.arrays import pack
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionRow, Sent
from cobandit_store.examples import ExampleRow
from cobandit_store.log import Slot
from cobandit_store.outcomes import State

log = logging.getLogger(__name__)

# After an outlier, or a drift in an id's effect, a refit is due once the outcomes have grown by
# this share, or by this number.
DRIFT_GROWTH, LONGEST_DRIFT = 0.01, 5_000
AT_ONCE = 1000  # examples of an erased task that go in one step


class LinearPolicy:
    def __init__(self, state: SharedState, row: CampaignRow, cache: TaskCache) -> None:
        self.state, self._row, self._cache = state, row, cache

    @property
    def status(self) -> Status:
        state, model = self.state, self.state.model
        about = model.warming_up, state.model_version, state.dimension, state.rank, model.influence
        return Status(*about, width=max(state.dimension, 1), overflows=state.vocabulary.overflows)

    def load(self, db: Connection, row: CampaignRow, wanted: Readiness | None = None) -> None:
        """It is then ready, as a task's history is read when the task is scored."""
        self._row = row
        self.state.catch_up(db, row)
        self._cache.follow_model(self.state)

    def prepare(self, arrays: bytes | None) -> PosteriorWarming:
        return PosteriorWarming(self.state, self._cache, arrays)

    def score(self, db: Connection, requests: Sequence[Request], now: float) -> list[Scores]:
        return [each.for_the_draw() for each in self._scored(db, requests, now)]

    def note(
        self, db: Connection, choices: Sequence[Choice], rng: np.random.Generator
    ) -> list[Note]:
        self.state.save_columns(db, self._row)
        return [
            Note(
                list(map(each.scores.workings.stored, each.served)),
                [each.scores.workings.regret(candidate, rng) for candidate in each.priced],
            )
            for each in choices
        ]

    def learn(self, db: Connection, slots: Sequence[Slot], now: float) -> None:
        rows = self._retract(db, [s for s in slots if s.outcomes[-1].retracts is not None], now)
        if learned := [slot for slot in slots if slot.state == State.LEARNED]:
            rows += self._new_examples(db, learned, now)
        rows.sort(key=lambda row: row.position)
        examples.save(db, self.state.id, rows)
        self._cache.extend_histories(self.state, rows)

    def refit_due(self, progress: Progress) -> bool:
        state = self.state
        if not progress.fresh:
            return False
        wait = min(DRIFT_GROWTH * progress.remembered, LONGEST_DRIFT)
        if progress.fresh >= wait and self._drifted_from() == state.model_version > 0:
            return True
        return state.algorithm.refit_due(state.model, progress)

    def refit(self, read: Reader, row: CampaignRow, now: float) -> Fit | None:
        arrays = fitting.refit(read, self.state, row, now)
        return Fit(arrays) if arrays else None

    def erase(self, db: Connection, erasure: Erasure, slots: Sequence[Slot], now: float) -> bool:
        state = self.state
        if not slots:
            if erasure.task and examples.delete_some_of_task(db, state.id, erasure.task, AT_ONCE):
                return True
            return unlearning.from_action_sums(db, state, now)
        rows = self._examples(db, slots)
        unlearning.gather_action_sums(db, state, erasure, rows)
        examples.delete(db, state.id, rows)
        if not erasure.task:
            unlearning.from_histories(db, state, erasure, rows)
        return True

    def release(self, db: Connection, slots: Sequence[Slot]) -> Sequence[Slot]:
        learned = [slot for slot in slots if slot.state == State.LEARNED]
        histories.detach(db, self.state, self._examples(db, learned))
        return slots

    def describe(self, db: Connection) -> Basis:
        model = self.state.model
        return Basis(model.basis, self.state.vocabulary.labels(), model.spreads)

    def estimate(self, db: Connection, tasks: Sequence[str], now: float) -> list[Estimate]:
        state, cached_tasks = self.state, self._cached_tasks(db, tasks)
        under = state.model, state.dimension, state.decay_time(now)
        found = [cached_tasks[task].posterior(*under).estimate() for task in tasks]
        self._cache.keep(state, cached_tasks.values())
        return found

    def explain(self, db: Connection, request: Request, chosen: int, now: float) -> Reasons:
        return self._scored(db, [request], now)[0].reasons(chosen)

    def _retract(self, db: Connection, slots: Sequence[Slot], now: float) -> list[ExampleRow]:
        """Gives the examples that cancel what these had taught, each before what replaces it."""
        if not slots:
            return []
        state, positions = self.state, {}
        for slot in slots:
            *_, earlier, last = slot.outcomes
            position = (last.position or 0) - (last.state == State.LEARNED)
            positions[last.task, earlier.position or 0] = position
        old = examples.find(db, state.id, positions)
        unlearning.retract(db, state, old, now)
        return [
            ExampleRow(
                row.task,
                positions[row.task, row.position],
                row.target,
                -row.weight,
                row.decided_at,
                row.features,
            )
            for row in old
        ]

    def _new_examples(self, db: Connection, slots: Sequence[Slot], now: float) -> list[ExampleRow]:
        state, shown = self.state, [slot.decision for slot in slots]
        came = [slot.outcomes[-1] for slot in slots]
        predictions, features = zip(*self._notes(db, slots, now), strict=True)
        rewards, exposures = np.array([(row.reward, row.exposure) for row in came]).T
        corrected = exposure.corrected(rewards, exposures, state.settings.floor)
        batch = self._batch(shown, now)
        training = state.model.training_targets(predictions, *corrected, batch)
        notes = [b""] * len(slots)
        if any(batch.ids) or np.count_nonzero(training.withheld):
            notes = self._learn_ids_and_outliers(db, batch, training, corrected[0], now)
        learned = zip(training.targets.tolist(), training.weights.tolist(), strict=True)
        return [
            ExampleRow(
                outcome.task,
                outcome.position or 0,
                *target_and_weight,
                shown[n].decided_at,
                features[n],
                outcome.reward,
                shown[n].action_id,
                notes[n],
            )
            for n, (outcome, target_and_weight) in enumerate(zip(came, learned, strict=True))
        ]

    def _notes(
        self, db: Connection, slots: Sequence[Slot], now: float
    ) -> list[tuple[bytes, bytes]]:
        """An import has none, and one from before a rebuild has another model's."""
        state = self.state
        notes = {
            slot.decision.key: (window.prediction, window.features)
            for slot in slots
            if (window := slot.pending) and window.opened_by == state.id
        }
        keys = [slot.decision.key for slot in slots]
        sent = decisions.sent(db, self._row.origin, [key for key in keys if key not in notes])
        requests = [_as_request(each, state.settings.dimension) for each in sent.values()]
        if requests:
            scored = self._scored(db, requests, now)
            notes.update(zip(sent, [workings.stored(0) for workings in scored], strict=True))
            state.save_columns(db, self._row)
        return [notes[key] for key in keys]

    def _examples(self, db: Connection, slots: Sequence[Slot]) -> list[ExampleRow]:
        places = [(slot.decision.task, slot.outcomes[-1].position or 0) for slot in slots]
        return examples.find(db, self.state.id, places)

    def _cached_tasks(self, db: Connection, tasks: Sequence[str]) -> dict[str, CachedTask]:
        state, names = self.state, set(tasks)
        found = self._cache.find(db, state, names)
        for new in names - found.keys():
            found[new] = CachedTask(new, histories.empty(state), state.sums.foreign_writes)
        return found

    def _scored(self, db: Connection, requests: Sequence[Request], now: float) -> list[Workings]:
        cached_tasks = self._cached_tasks(db, [request.task for request in requests])
        return list(scoring.score(self.state, self._cache, cached_tasks, requests, now))

    def _batch(self, shown: Sequence[DecisionRow], now: float) -> Batch:
        ids, half_life = [row.action_id for row in shown], self.state.settings.half_life
        decay = np.array([decay_factor(now - row.decided_at, half_life) for row in shown])
        return Batch([row.task for row in shown], ids, self._sums_of(ids, now), decay)

    def _learn_ids_and_outliers(
        self, db: Connection, batch: Batch, training: TrainingTargets, rewards: Vector, now: float
    ) -> list[bytes]:
        """Gives each outcome's `note` column, which is empty unless a refit must look at it."""
        sums = np.column_stack([np.ones(len(rewards)), training.actions])
        drifted = any(batch.ids) and self._add_to_actions(db, batch, sums, now)
        if drifted or training.withheld.any():
            self._bring_refit_forward(db, now)
        if self.state.algorithm.action_columns:  # with these, a refit can split the reward anew
            sums = np.column_stack([sums, rewards, training.withheld])
        each = zip(sums, batch.ids, (training.withheld > 0).tolist(), strict=True)
        return [pack(row) if action_id or outlier else b"" for row, action_id, outlier in each]

    def _add_to_actions(self, db: Connection, batch: Batch, amounts: Matrix, now: float) -> bool:
        """Adds to the ids' sums. Says whether an effect has drifted far since the last refit."""
        state = self.state
        chosen = [n for n, action_id in enumerate(batch.ids) if action_id]
        ids, decayed = [batch.ids[n] for n in chosen], (amounts * batch.decay[:, None])[chosen]
        state.sums.add(db, state.actions, ids, decayed, now)
        return state.model.drifted(ids, self._sums_of(ids, now))

    def _bring_refit_forward(self, db: Connection, now: float) -> None:
        state = self.state
        if (behind := state.model_version - self._drifted_from()) > 0:
            state.sums.add(db, state.drift, ["model"], np.array([[behind]]), now)

    def _sums_of(self, ids: Sequence[str], now: float) -> Matrix:
        actions = self.state.corrected_actions
        return actions.at(actions.rows(ids), self.state.decay_time(now))[:, 1:]

    def _drifted_from(self) -> int:
        return round(self.state.drift.total(0.0))


def _as_request(sent: Sent, dimension: int | None) -> Request:
    """One that cannot be read has no features, or it would hold up all that come after it."""
    try:
        action, context = codec.shown_action(sent, dimension), codec.context(sent.context)
    except Exception:
        log.exception("decision %s cannot be read", quoted(f"{sent.task}/{sent.request_id}"))
        return _as_request(sent._replace(action=None, vector=None, context=None), dimension)
    return Request(sent.task, Candidates.of([action]), context)
