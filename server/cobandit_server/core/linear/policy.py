"""A linear algorithm as a campaign's policy."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress

import numpy as np

from cobandit_learning import exposure
from cobandit_learning.arrays import Matrix
from cobandit_learning.history import Outcome, fading
from cobandit_learning.linear import Batch
from cobandit_learning.policy import Basis, Estimate, Progress
from cobandit_learning.request import Request
from cobandit_server.core.linear import fitting, histories, ranking
from cobandit_server.core.linear.cache_warming import BeliefWarming
from cobandit_server.core.linear.learners import Learner, Learners
from cobandit_server.core.linear.state import SharedState
from cobandit_server.core.policy import Fit, Lesson, Outcomes, Ranked, Reader, Status
from cobandit_store import decisions, sums
from cobandit_store.arrays import pack, unpack
from cobandit_store.campaigns import CampaignRow
from cobandit_store.checkpoints import EstimateRow, Lag, SnapshotRow
from cobandit_store.connection import Connection
from cobandit_store.decisions import Covered, DecisionRow

NOTHING_LEFT = 1e-6  # of an action's count of outcomes: less is rounding
# After an outlier or the drift of an effect, a refit waits for this growth, or this many outcomes.
DRIFT_GROWTH, LONGEST_DRIFT = 0.01, 5_000


class LinearPolicy:
    relearned_settings = ("max_rank",)
    warm_up_ends_by_refit = True

    def __init__(self, state: SharedState, cache: Learners) -> None:
        self._state, self._cache = state, cache

    def catch_up(self, db: Connection, row: CampaignRow) -> None:
        version = self._state.model_version
        self._state.catch_up(db, row)
        if self._state.model_version != version:
            self._cache.drop_beliefs(row.id)

    def is_ready(self, db: Connection) -> bool:
        return True

    def loading(self) -> None:
        return None

    def status(self) -> Status:
        state, model = self._state, self._state.model
        rank = model.basis.shape[1]
        return Status(model.warming_up, state.model_version, state.dimension, rank, model.influence)

    def rank(self, db: Connection, requests: Sequence[Request], now: float) -> Iterator[Ranked]:
        state = self._state
        learners = self._learners(db, [request.task for request in requests])
        for each in ranking.rank(state, self._cache, learners, requests, now):
            yield Ranked(each, each.remember)

    review = rank

    def save(self, db: Connection, row: CampaignRow) -> Mapping[str, int]:
        self._state.save_columns(db, row)
        vocabulary = self._state.vocabulary
        overflows, vocabulary.overflows = vocabulary.overflows, 0
        return {"feature_overflows": overflows}

    def learn(self, db: Connection, outcomes: Outcomes, now: float) -> list[Lesson]:
        state, rows = self._state, outcomes.rows
        corrected = exposure.corrected(outcomes.rewards, outcomes.exposures, state.settings.floor)
        batch = self._batch(rows, now)
        taught = state.model.lessons([row.note for row in rows], *corrected, batch)
        notes = np.column_stack([np.ones(len(rows)), taught.actions])
        drifted = any(batch.ids) and self._add_to_actions(db, batch, notes, now)
        if drifted or taught.withheld.any():
            self._bring_refit_forward(db, now)
        if state.algorithm.action_columns:  # a refit may then share the reward out anew
            notes = np.column_stack([notes, corrected[0], taught.withheld])
        is_outlier = (taught.withheld > 0).tolist()
        lessons: list[Lesson] = []
        by_task: dict[str, tuple[int, list[Outcome]]] = {}
        targets, weights = taught.targets.tolist(), taught.weights.tolist()
        for n, row in enumerate(rows):
            note = pack(notes[n]) if row.action_id or is_outlier[n] else b""
            lessons.append(Lesson(targets[n], weights[n], note))
            features = state.unpack_features(row.features)
            _, own = by_task.setdefault(row.task, (outcomes.positions[n] - 1, []))
            own.append(Outcome(features, targets[n], weights[n], row.decided_at))
        for task, (after, own) in by_task.items():
            self._cache.teach(state, task, after, own)
        return lessons

    def basis(self, db: Connection) -> Basis:
        model = self._state.model
        return Basis(model.basis, self._state.vocabulary.labels(), model.spreads)

    def estimates(self, db: Connection, tasks: Sequence[str], now: float) -> list[Estimate]:
        state, learners = self._state, self._learners(db, tasks)
        found = [learners[task].belief(state, state.moment(now)).estimate() for task in tasks]
        for task, learner in learners.items():
            self._cache.keep(state, task, learner)
        return found

    def erase_task(self, db: Connection, row: CampaignRow, task: str, now: float) -> None:
        """If the half-life has grown since, this can take more than is left: the id starts anew."""
        state, actions = self._state, self._state.actions
        lessons = decisions.action_lessons(db, state.id, task)
        if not lessons:
            return
        names = [action_id for action_id, *_ in lessons]
        half_life, columns = state.settings.half_life, 1 + state.algorithm.action_columns
        taken = [-unpack(note)[:columns] * fading(now - at, half_life) for _, note, at in lessons]
        before = actions.at(actions.rows(names), now)[:, 0]
        state.sums.add(db, actions, names, np.array(taken), now)
        emptied = actions.at(actions.rows(names), now)[:, 0] <= NOTHING_LEFT * before
        sums.delete_named(db, state.id, actions.kind, set(compress(names, emptied)))

    def refit_due(self, progress: Progress) -> bool:
        state = self._state
        wait = min(DRIFT_GROWTH * progress.remembered, LONGEST_DRIFT)
        if progress.fresh >= wait and self._drifted_from() == state.model_version > 0:
            return True
        return state.algorithm.refit_due(state.model, progress)

    def refit(self, read: Reader, row: CampaignRow, now: float) -> Fit | None:
        arrays = fitting.refit(read, self._state, row, now)
        return Fit(arrays) if arrays else None

    def cache_warming(self, arrays: bytes) -> BeliefWarming:
        return BeliefWarming(self._state, self._cache, arrays)

    def checkpoint(
        self, read: Reader, lags: Sequence[Lag], now: float
    ) -> tuple[list[SnapshotRow], list[EstimateRow]]:
        return fitting.checkpoint(read, self._state, lags, now)

    def covered(self) -> Covered:
        return Covered(unweighted=not self._state.algorithm.fits_raw_rewards)

    def forget(self) -> None:
        self._cache.forget(self._state.id)

    def _learners(self, db: Connection, tasks: Sequence[str]) -> dict[str, Learner]:
        state, names = self._state, set(tasks)
        found = self._cache.find(db, state, names)
        for new in names - found.keys():
            found[new] = Learner(new, histories.empty(state), state.sums.foreign_writes)
        return found

    def _batch(self, rows: Sequence[DecisionRow], now: float) -> Batch:
        state, ids = self._state, [row.action_id for row in rows]
        kept = [fading(now - row.decided_at, state.settings.half_life) for row in rows]
        return Batch([row.task for row in rows], ids, self._sums_of(ids, now), np.array(kept))

    def _add_to_actions(self, db: Connection, batch: Batch, amounts: Matrix, now: float) -> bool:
        """Says whether an id's effect is now far from where the last refit left it."""
        state = self._state
        chosen = [n for n, action_id in enumerate(batch.ids) if action_id]
        ids, faded = [batch.ids[n] for n in chosen], (amounts * batch.kept[:, None])[chosen]
        state.sums.add(db, state.actions, ids, faded, now)
        return state.model.drifted(ids, self._sums_of(ids, now))

    def _bring_refit_forward(self, db: Connection, now: float) -> None:
        state = self._state
        if (behind := state.model_version - self._drifted_from()) > 0:
            state.sums.add(db, state.drift, ["model"], np.array([[behind]]), now)

    def _sums_of(self, ids: Sequence[str], now: float) -> Matrix:
        actions = self._state.revised_actions
        return actions.at(actions.rows(ids), self._state.moment(now))[:, 1:]

    def _drifted_from(self) -> int:
        return round(self._state.drift.total(0.0))
