"""Checks requests against their campaign, and makes them ready for its policy."""

from collections.abc import Collection

import numpy as np

from cobandit_learning.arrays import Indices
from cobandit_learning.features.values import Candidates, Named
from cobandit_learning.linear.encoding import count_terms
from cobandit_learning.lists.restricted_slots import Mask, can_be_filled
from cobandit_server import limits
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.inputs import DecisionRequest
from cobandit_server.refusal import invalid, not_now
from cobandit_store import tasks


class Admission:
    def __init__(self, session: Session, campaign: Campaign, requests: Collection[DecisionRequest]):
        self._session, self._campaign = session, campaign
        self._tasks = campaign.existing_tasks(session.db, {each.task for each in requests})
        self._new_tasks: list[str] = []
        if catalogue_tasks := {each.task for each in requests if each.uses_catalogue}:
            session.catalogue(campaign).catch_up(session.db, catalogue_tasks)

    def admit(self, request: DecisionRequest) -> None:
        """Fills in the policy's fields. It refuses before it changes anything."""
        self._campaign.restrictions.check_task(request.task)
        candidates = self._candidates(request)
        self._check_context(candidates, request.context)
        excluded = _excluded(candidates, request.exclude)
        allowed = len(candidates) - (0 if excluded is None else len(excluded))
        permitted = _permitted(request, candidates, excluded, allowed)
        if request.explain:
            limits.EXPLAINED.check("explain", allowed * request.explaining)
        if request.task not in self._tasks:
            limits.TASKS.check("task", self._campaign.row.tasks + len(self._new_tasks) + 1)
            self._tasks.add(request.task)
            self._campaign.known_tasks.add(request.task)
            self._new_tasks.append(request.task)
        request.candidates, request.excluded, request.permitted = candidates, excluded, permitted
        request.slots = min(request.list_length or 1, allowed)
        request.needs_every_width = request.explain or permitted is not None

    def save_new_tasks(self) -> None:
        session, campaign = self._session, self._campaign
        if self._new_tasks:
            campaign.add_counts(session.db, tasks=len(self._new_tasks))
            tasks.insert(session.db, campaign.id, self._new_tasks, session.now)

    def _candidates(self, request: DecisionRequest) -> Candidates:
        settings = self._campaign.settings
        if request.matrix is not None:
            settings.check_vector("matrix", request.matrix.shape[1])
            return Candidates(request.ids, request.matrix)
        if request.sent is not None:
            settings.check_actions("candidates", request.sent.actions)
            if request.fill_from_catalogue:
                catalogue = self._session.catalogue(self._campaign)
                return Candidates.of(catalogue.filled(request.task, request.sent.actions))
            return request.sent
        return self._session.catalogue(self._campaign).candidates(request.task, request.ids)

    def _check_context(self, candidates: Candidates, context: Named) -> None:
        if self._campaign.settings.named:
            if candidates.values * (1 + len(context.names)) > limits.TERMS.most:
                limits.TERMS.check("features", count_terms(candidates.names, context))
        elif context.names:
            raise invalid("context needs named features: create the campaign without a dimension")


def _excluded(candidates: Candidates, ids: Collection[str]) -> Indices | None:
    if not ids:
        return None
    rows = [candidates.rows[id_] for id_ in ids if id_ in candidates.rows]
    if len(rows) == len(candidates):
        raise not_now("exclude: every candidate is excluded")
    return np.array(rows, np.intp)


def _permitted(
    request: DecisionRequest, candidates: Candidates, excluded: Indices | None, allowed: int
) -> Mask | None:
    if len(request.slot_ids) > allowed:
        raise not_now(
            f"named_slots: {len(request.slot_ids)} slots need more than {allowed} candidates"
        )
    if not request.slot_exclusions:
        return None
    permitted, rows = np.ones((request.list_length, len(candidates)), bool), candidates.rows
    if excluded is not None:
        permitted[:, excluded] = False
    for own, ids in zip(permitted, request.slot_exclusions, strict=True):
        own[[rows[id_] for id_ in ids if id_ in rows]] = False
    if not can_be_filled(permitted):
        raise not_now("named_slots: their exclusions leave no way to fill them all")
    return permitted
