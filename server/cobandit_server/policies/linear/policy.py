"""A linear algorithm as a campaign's policy."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from cobandit_learning import exposure
from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.decay import decay_factor
from cobandit_learning.features.vocabulary import Word
from cobandit_learning.linear.history import Outcome
from cobandit_learning.linear.protocols import Batch, TrainingTargets
from cobandit_learning.lists.rankings import Rankings
from cobandit_learning.policy import Basis, Estimate, Progress
from cobandit_learning.reasons import Reasons
from cobandit_learning.request import Request
from cobandit_server.costs import Size
from cobandit_server.log_entries import Entry
from cobandit_server.policies.linear import fitting, histories, ranking, unlearning
from cobandit_server.policies.linear.cache_warming import PosteriorWarming
from cobandit_server.policies.linear.state import SharedState
from cobandit_server.policies.linear.task_cache import CachedTask, TaskCache
from cobandit_server.policies.policy import Erasure, Fit, Outcomes, Ranked, Reader, Status
from cobandit_store import features
from cobandit_store.arrays import pack
from cobandit_store.campaigns import CampaignRow
from cobandit_store.checkpoints import EstimateRow, Lag, SnapshotRow
from cobandit_store.columns import Columns
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionRow

# After an outlier, or a drift in an id's effect, a refit is due once the outcomes have grown by
# this share, or by this number.
DRIFT_GROWTH, LONGEST_DRIFT = 0.01, 5_000


class LinearPolicy:
    relearned_settings = ("max_rank",)
    warm_up_ends_by_refit = True

    def __init__(self, state: SharedState, cache: TaskCache) -> None:
        self._state, self._cache = state, cache

    def catch_up(self, db: Connection, row: CampaignRow) -> None:
        self._state.catch_up(db, row)
        self._cache.follow_model(self._state)

    def need(self, db: Connection, outcomes: int, *, may_block: bool) -> None:
        return None

    def learn_ahead(self, db: Connection) -> None:
        """A posterior's rounding depends on when it learns, and seeded runs must repeat."""

    def encoded_width(self) -> int:
        return self._state.dimension

    def ranking_cost(self, size: Size) -> float:
        state, terms = self._state, 0.0
        d = state.dimension
        if state.settings.named:  # whose values may bring new columns
            d = min(max(d, (size.values + size.context) // 8), state.settings.most_columns)
            terms = 0.5 * size.values + size.context * (10 + 0.1 * d)
        scoring = size.candidates * (0.005 * d + 2e-5 * d**2 * (1 + bool(size.context)))
        return 30 + terms + scoring + 0.002 * d**2 + 1e-5 * d**3  # the last two for the posterior

    def learning_cost(self) -> float:
        d = self._state.dimension
        return 0.002 * d**2 + 2e-6 * d**3

    def loading(self) -> None:
        return None

    def status(self) -> Status:
        state, model = self._state, self._state.model
        return Status(
            model.warming_up, state.model_version, state.dimension, state.rank, model.influence
        )

    def rank(self, db: Connection, requests: Sequence[Request], now: float) -> Ranked:
        scored = self._scored(db, requests, now)
        return Ranked(Rankings.of(scored), partial(ranking.stored_columns, scored))

    def review(self, db: Connection, requests: Sequence[Request], now: float) -> dict[str, Any]:
        scored = self._scored(db, requests, now)
        return {
            "expected_reward": [each.expected.item(0) for each in scored],
            "width": [each.widths.item(0) for each in scored],
            **ranking.stored_columns(scored, range(len(scored)), [0] * len(scored)),
        }

    def reasons(self, db: Connection, request: Request, chosen: int, now: float) -> Reasons:
        return self._scored(db, [request], now)[0].reasons(chosen)

    def save(self, db: Connection, row: CampaignRow) -> Mapping[str, int]:
        self._state.save_columns(db, row)
        vocabulary = self._state.vocabulary
        overflows, vocabulary.overflows = vocabulary.overflows, 0
        return {"feature_overflows": overflows}

    def learn(self, db: Connection, outcomes: Outcomes, now: float) -> dict[str, Any]:
        state, slots = self._state, outcomes.slots
        corrected = exposure.corrected(outcomes.rewards, outcomes.exposures, state.settings.floor)
        batch = self._batch(slots, now)
        training = state.model.training_targets(slots.each("note"), *corrected, batch)
        notes = [b""] * slots.rows
        if any(batch.ids) or np.count_nonzero(training.withheld):
            notes = self._learn_ids_and_outliers(db, batch, training, corrected[0], now)
        targets, weights = training.targets.tolist(), training.weights.tolist()
        vectors = map(state.unpack_features, slots.each("features"))
        learned = list(map(Outcome, vectors, targets, weights, slots.each("decided_at")))
        self._cache.extend_histories(state, batch.tasks, outcomes.positions, learned)
        return {"target": targets, "weight": weights, "note": notes}

    def basis(self, db: Connection) -> Basis:
        model = self._state.model
        return Basis(model.basis, self._state.vocabulary.labels(), model.spreads)

    def estimates(self, db: Connection, tasks: Sequence[str], now: float) -> list[Estimate]:
        state, cached_tasks = self._state, self._cached_tasks(db, tasks)
        under = state.model, state.dimension, state.decay_time(now)
        found = [cached_tasks[task].posterior(*under).estimate() for task in tasks]
        self._cache.keep(state, cached_tasks.values())
        return found

    def unlearn(self, db: Connection, erasure: Erasure, outcomes: Sequence[Entry]) -> None:
        rows = [each.row for each in outcomes]
        unlearning.gather_action_sums(db, self._state, erasure, rows)
        if not erasure.task:
            unlearning.from_histories(db, self._state, erasure, rows)

    def finish_unlearning(self, db: Connection, erasure: Erasure, now: float) -> bool:
        return unlearning.from_action_sums(db, self._state, now)

    def words(self) -> Collection[Word]:
        return self._state.vocabulary.words()

    def mask(self, db: Connection, words: Collection[Word]) -> None:
        self._state.vocabulary.mask(words)
        features.rename(db, self._state.id, self._state.vocabulary.take_renamed())

    def refit_due(self, progress: Progress) -> bool:
        state = self._state
        wait = min(DRIFT_GROWTH * progress.remembered, LONGEST_DRIFT)
        if progress.fresh >= wait and self._drifted_from() == state.model_version > 0:
            return True
        return state.algorithm.refit_due(state.model, progress)

    def refit(self, read: Reader, row: CampaignRow, now: float) -> Fit | None:
        arrays = fitting.refit(read, self._state, row, now)
        return Fit(arrays) if arrays else None

    def drop_old_snapshots(self, db: Connection) -> bool:
        return False

    def preloading(self, arrays: bytes) -> None:
        return None

    def cache_warming(self, arrays: bytes) -> PosteriorWarming:
        return PosteriorWarming(self._state, self._cache, arrays)

    def checkpoint(
        self, read: Reader, lags: Sequence[Lag], now: float
    ) -> tuple[list[SnapshotRow], list[EstimateRow]]:
        return fitting.checkpoint(read, self._state, lags, now)

    def release(self, db: Connection, outcomes: Sequence[DecisionRow]) -> Sequence[DecisionRow]:
        histories.detach(db, self._state, outcomes)
        return outcomes

    def forget(self) -> None:
        self._cache.forget(self._state.id)

    def _cached_tasks(self, db: Connection, tasks: Sequence[str]) -> dict[str, CachedTask]:
        state, names = self._state, set(tasks)
        found = self._cache.find(db, state, names)
        for new in names - found.keys():
            found[new] = CachedTask(new, histories.empty(state), state.sums.foreign_writes)
        return found

    def _scored(
        self, db: Connection, requests: Sequence[Request], now: float
    ) -> list[ranking.LinearRanking]:
        cached_tasks = self._cached_tasks(db, [request.task for request in requests])
        return list(ranking.rank(self._state, self._cache, cached_tasks, requests, now))

    def _batch(self, slots: Columns, now: float) -> Batch:
        ids, decay = slots.each("action_id"), np.ones(slots.rows)
        if half_life := self._state.settings.half_life:
            decay[:] = [decay_factor(now - time, half_life) for time in slots.each("decided_at")]
        return Batch(slots.each("task"), ids, self._sums_of(ids, now), decay)

    def _learn_ids_and_outliers(
        self, db: Connection, batch: Batch, training: TrainingTargets, rewards: Vector, now: float
    ) -> list[bytes]:
        """Gives each outcome's `note` column, which is empty unless a refit must look at it."""
        sums = np.column_stack([np.ones(len(rewards)), training.actions])
        drifted = any(batch.ids) and self._add_to_actions(db, batch, sums, now)
        if drifted or training.withheld.any():
            self._bring_refit_forward(db, now)
        if self._state.algorithm.action_columns:  # with these, a refit can split the reward anew
            sums = np.column_stack([sums, rewards, training.withheld])
        each = zip(sums, batch.ids, (training.withheld > 0).tolist(), strict=True)
        return [pack(row) if action_id or outlier else b"" for row, action_id, outlier in each]

    def _add_to_actions(self, db: Connection, batch: Batch, amounts: Matrix, now: float) -> bool:
        """Adds to the ids' sums. Says whether an effect has drifted far since the last refit."""
        state = self._state
        chosen = [n for n, action_id in enumerate(batch.ids) if action_id]
        ids, decayed = [batch.ids[n] for n in chosen], (amounts * batch.decay[:, None])[chosen]
        state.sums.add(db, state.actions, ids, decayed, now)
        return state.model.drifted(ids, self._sums_of(ids, now))

    def _bring_refit_forward(self, db: Connection, now: float) -> None:
        state = self._state
        if (behind := state.model_version - self._drifted_from()) > 0:
            state.sums.add(db, state.drift, ["model"], np.array([[behind]]), now)

    def _sums_of(self, ids: Sequence[str], now: float) -> Matrix:
        actions = self._state.corrected_actions
        return actions.at(actions.rows(ids), self._state.decay_time(now))[:, 1:]

    def _drifted_from(self) -> int:
        return round(self._state.drift.total(0.0))
