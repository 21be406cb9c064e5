"""Scores the candidates of many selections, and adds the tasks that are new."""

from collections.abc import Collection, Iterable, Iterator

import numpy as np

from cobandit.v1 import log_pb2
from cobandit_learning import choice
from cobandit_learning.arrays import Indices
from cobandit_server import limits
from cobandit_server.core import histories
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.learners import Learner, beliefs
from cobandit_server.core.lineup import Lineup
from cobandit_server.core.offer import Offer, Scored
from cobandit_server.core.session import Session
from cobandit_server.inputs import Selection
from cobandit_server.refusal import RefusalError, not_now
from cobandit_store import tasks
from cobandit_store.decisions import DecisionRow, State

STACK_CELLS = 1 << 15  # of features scored at once, so that they stay in the processor's cache


class Scorer:
    def __init__(self, session: Session, campaign: Campaign, selections: Collection[Selection]):
        self._session, self._campaign = session, campaign
        self._moment = campaign.moment(session.now)
        self._learners = session.learners.find(session.db, campaign, {s.task for s in selections})
        self._new_tasks: list[str] = []
        self._overflows = campaign.vocabulary.overflows
        if shoppers := {s.task for s in selections if s.from_catalogue}:
            session.catalogue(campaign).catch_up(session.db, shoppers)

    def score(self, selections: Iterable[Selection]) -> Iterator[Scored | RefusalError]:
        """One for each, in order. In a large offer, only the best have their true widths."""
        waiting: list[Offer | RefusalError] = []
        cells = 0
        for selection in selections:
            try:
                waiting.append(offer := self._offer(selection))
                cells += offer.features.size + 1
            except RefusalError as refusal:
                waiting.append(refusal)
            if cells >= STACK_CELLS:
                yield from self._score_together(waiting)
                waiting, cells = [], 0
        yield from self._score_together(waiting)

    def row(
        self, scored: Scored, slot: int, candidate: int, probability: float | None, holdout: bool
    ) -> DecisionRow:
        campaign, offer, scores = self._campaign, scored.offer, scored.scores
        selection, now, shown = offer.selection, self._session.now, None
        if campaign.settings.named:
            entry = log_pb2.LogEntry()
            entry.action.MergeFromString(offer.lineup.actions[candidate].wire)
            shown = entry.SerializeToString() + selection.context_wire
        # fmt: off
        return DecisionRow(
            campaign.id, selection.request_id, selection.task, slot,
            State.OPEN, None, None, None, None, None, scores.note(candidate),
            selection.slots and offer.slots, candidate, offer.action_id(candidate), probability,
            scores.expected.item(candidate), scores.widths.item(candidate),
            campaign.model.warming_up, holdout, campaign.model_version,
            now, now + campaign.settings.reward_window,
            campaign.pack_features(offer.features[candidate]), shown,
        )
        # fmt: on

    def save(self, decisions: int) -> None:
        """Counts the decisions, and stores the tasks and feature names that came with them."""
        session, campaign = self._session, self._campaign
        campaign.advance(session.db, decisions=decisions, tasks=len(self._new_tasks))
        tasks.insert(session.db, campaign.id, self._new_tasks, session.now)
        if overflows := campaign.vocabulary.overflows - self._overflows:
            session.count(campaign, feature_overflows=overflows)

    def _offer(self, selection: Selection) -> Offer:
        """Refuses before it changes anything."""
        campaign, lineup = self._campaign, self._lineup(selection)
        lineup.check(campaign, selection.context)
        excluded = _excluded(lineup, selection)
        slots = min(selection.slots or 1, lineup.size - (0 if excluded is None else len(excluded)))
        if selection.task not in self._learners:
            self._add_task(selection.task)
        sums = lineup.action_sums(campaign, self._moment)
        features = lineup.features(campaign, selection.context, sums, self._session.now)
        actions = None if sums is None else sums[:, 1:]
        return Offer(selection, lineup, features, actions, excluded, slots)

    def _score_together(self, waiting: list[Offer | RefusalError]) -> list[Scored | RefusalError]:
        campaign = self._campaign
        campaign.widen_model()
        model, dimension = campaign.model, campaign.dimension
        offers = {n: offer for n, offer in enumerate(waiting) if isinstance(offer, Offer)}
        learners = [self._learners[offer.selection.task] for offer in offers.values()]
        believed = dict(zip(offers, beliefs(learners, model, dimension, self._moment), strict=True))
        scored: dict[int, Scored] = {}
        stacks: dict[tuple[int, bool], list[int]] = {}
        for (n, offer), learner in zip(offers.items(), learners, strict=True):
            self._session.learners.keep(campaign, offer.selection.task, learner)
            if newer := dimension - offer.features.shape[1]:  # columns that later offers named
                offer.features = np.pad(offer.features, [(0, 0), (0, newer)])
            if offer.is_large:
                scored[n] = offer.scored(model, believed[n], best_only=True)
            else:
                stacks.setdefault((offer.lineup.size, offer.actions is None), []).append(n)
        for stack in stacks.values():
            actions = [sums for n in stack if (sums := offers[n].actions) is not None]
            all_scores = model.score_all(
                [believed[n] for n in stack],
                [offers[n].features for n in stack],
                np.concatenate(actions) if actions else None,
            )
            leaders = choice.clear_leaders(
                [each.expected for each in all_scores], [each.widths for each in all_scores]
            )
            for n, scores, leader in zip(stack, all_scores, leaders, strict=True):
                scored[n] = Scored(offers[n], believed[n], scores, leader)
        return [o if isinstance(o, RefusalError) else scored[n] for n, o in enumerate(waiting)]

    def _lineup(self, selection: Selection) -> Lineup:
        if selection.matrix is not None:
            return Lineup.of_matrix(self._campaign, selection.ids, selection.matrix)
        if selection.actions is not None:
            return Lineup.of_actions(self._campaign, "candidates", selection.actions)
        return self._session.catalogue(self._campaign).lineup(selection.task, selection.ids)

    def _add_task(self, task: str) -> None:
        campaign = self._campaign
        limits.TASKS.check("task", campaign.row.tasks + len(self._new_tasks) + 1)
        self._new_tasks.append(task)
        self._learners[task] = Learner(histories.empty(campaign), campaign.foreign_writes)


def _excluded(lineup: Lineup, selection: Selection) -> Indices | None:
    if not selection.exclude:
        return None
    rows = [lineup.rows[id_] for id_ in selection.exclude if id_ in lineup.rows]
    if len(rows) == lineup.size:
        raise not_now("exclude: every candidate is excluded")
    return np.array(rows, np.intp)
