"""Scores the candidates of many selections, and adds the tasks that are new."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cobandit.v1 import log_pb2
from cobandit_learning.arrays import Indices, Matrix
from cobandit_learning.policy import Belief, Model, Scores
from cobandit_server import limits
from cobandit_server.core import histories
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.learners import Learner
from cobandit_server.core.lineup import Lineup
from cobandit_server.core.session import Session
from cobandit_server.inputs import Selection
from cobandit_server.refusal import not_now
from cobandit_store import tasks
from cobandit_store.decisions import DecisionRow, State

SHORTLIST_FROM = 512  # candidates: with fewer, bounding their widths saves nothing
RIVALS = 64  # candidates that have a real chance of being the best


@dataclass(slots=True)
class Scored:
    selection: Selection
    lineup: Lineup
    features: Matrix
    actions: Matrix | None
    belief: Belief
    scores: Scores
    excluded: Indices | None
    slots: int  # to fill

    def allowed(self) -> Indices:
        every = np.arange(self.lineup.size)
        return every if self.excluded is None else np.delete(every, self.excluded)

    def action_id(self, candidate: int) -> str:
        return self.lineup.ids[candidate] if self.lineup.ids else ""

    def regret(self, model: Model, candidate: int, rng: np.random.Generator) -> float:
        if self.excluded is None or self.actions is None:
            return self.scores.regret(candidate, rng)
        # An action that could not be chosen is not missed, so the others are scored alone.
        allowed = self.allowed()
        order = (self.scores.expected + self.scores.widths)[allowed].argsort()
        best = allowed[order[-RIVALS:]]
        rivals = np.append(candidate, best[best != candidate])
        scores = self.belief.score(model.prepare(self.features[rivals]), self.actions[rivals])
        return scores.regret(0, rng)


class Scorer:
    def __init__(self, session: Session, campaign: Campaign, selections: Sequence[Selection]):
        self._session, self._campaign = session, campaign
        self._moment = campaign.moment(session.now)
        self._learners = session.learners.find(session.db, campaign, {s.task for s in selections})
        self._new_tasks: list[str] = []
        self._overflows = campaign.vocabulary.overflows
        if shoppers := {s.task for s in selections if s.from_catalogue}:
            session.catalogue(campaign).catch_up(session.db, shoppers)

    def score(self, selection: Selection, *, best_only: bool) -> Scored:
        """Refuses before it changes anything. With `best_only`, a loser's width may be 0."""
        session, campaign = self._session, self._campaign
        lineup = self._lineup(selection)
        lineup.check(campaign, selection.context)
        excluded = _excluded(lineup, selection)
        withheld = 0 if excluded is None else len(excluded)
        slots = min(selection.slots or 1, lineup.size - withheld)
        learner = self._learners.get(selection.task) or self._add_task(selection.task)

        sums = lineup.action_sums(campaign, self._moment)
        features = lineup.features(campaign, selection.context, sums, session.now)
        campaign.widen_model()
        belief = learner.belief(campaign, self._moment)
        actions = None if sums is None else sums[:, 1:]
        scores = belief.score(
            lineup.prepared(campaign.model, features),
            actions,
            slots + withheld if best_only and lineup.size >= SHORTLIST_FROM else None,
        )
        session.learners.keep(campaign, selection.task, learner)
        return Scored(selection, lineup, features, actions, belief, scores, excluded, slots)

    def row(
        self, scored: Scored, slot: int, candidate: int, probability: float | None, holdout: bool
    ) -> DecisionRow:
        campaign, selection, scores = self._campaign, scored.selection, scored.scores
        now, shown = self._session.now, None
        if campaign.settings.named:
            entry = log_pb2.LogEntry.FromString(selection.context_wire)
            entry.action.MergeFromString(scored.lineup.actions[candidate].wire)
            shown = entry.SerializeToString()
        # fmt: off
        return DecisionRow(
            campaign.id, selection.request_id, selection.task, slot,
            State.OPEN, None, None, None, None, None, scores.note(candidate),
            selection.slots and scored.slots, candidate, scored.action_id(candidate), probability,
            scores.expected.item(candidate), scores.widths.item(candidate),
            campaign.model.warming_up, holdout, campaign.model_version,
            now, now + campaign.settings.reward_window,
            campaign.pack_features(scored.features[candidate]), shown,
        )
        # fmt: on

    def save(self, decisions: int) -> None:
        """Counts the decisions, and stores the tasks and feature names that came with them."""
        session, campaign = self._session, self._campaign
        campaign.advance(session.db, decisions=decisions, tasks=len(self._new_tasks))
        tasks.insert(session.db, campaign.id, self._new_tasks, session.now)
        if overflows := campaign.vocabulary.overflows - self._overflows:
            session.count(campaign, feature_overflows=overflows)

    def _lineup(self, selection: Selection) -> Lineup:
        if selection.matrix is not None:
            return Lineup.of_matrix(self._campaign, selection.ids, selection.matrix)
        if selection.actions is not None:
            return Lineup.of_actions(self._campaign, "candidates", selection.actions)
        return self._session.catalogue(self._campaign).lineup(selection.task, selection.ids)

    def _add_task(self, task: str) -> Learner:
        campaign = self._campaign
        limits.TASKS.check("task", campaign.row.tasks + len(self._new_tasks) + 1)
        self._new_tasks.append(task)
        self._learners[task] = Learner(histories.empty(campaign), campaign.foreign_writes)
        return self._learners[task]


def _excluded(lineup: Lineup, selection: Selection) -> Indices | None:
    if not selection.exclude:
        return None
    rows = [lineup.rows[id_] for id_ in selection.exclude if id_ in lineup.rows]
    if len(rows) == lineup.size:
        raise not_now("exclude: every candidate is excluded")
    return np.array(rows, np.intp)
