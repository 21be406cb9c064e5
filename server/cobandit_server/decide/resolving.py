"""From a request as it was sent to the one that its policy gets, and what must be ready for it."""

import time
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices, Mask
from cobandit_learning.collaborative.recommender import MOST_UNKNOWN
from cobandit_learning.features.listing import Listing
from cobandit_learning.features.values import Candidates
from cobandit_learning.lists.draw import Serving
from cobandit_learning.lists.restricted_slots import can_be_filled
from cobandit_learning.request import Request
from cobandit_server import costs, limits
from cobandit_server.account import Account, Applied
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.campaigns.catalogue import in_time
from cobandit_server.costs import Need
from cobandit_server.decide import preparing, ruling
from cobandit_server.engine.handler import CallState
from cobandit_server.engine.session import Session
from cobandit_server.inputs import DecisionRequest
from cobandit_server.refusal import RefusalError, not_found, not_now
from cobandit_server.settings import NEEDS_AN_ORDER
from cobandit_store.decisions import DecisionId

_EXPLAINED_IN_A_ROW, _ROWS_OF_A_RESTRICTED_SLOT = 8, 30  # that are as much work
_LOOKUP = 20  # numbers that a named value counts as, where its column must be found
_POOL, _POOLING = 1000, 50_000  # its candidates, about, and the numbers that finding it counts as
_MASKED_IN_A_NUMBER = 200  # candidates, over which a mask goes in the time of one number


class Resolution(NamedTuple):
    asked: DecisionRequest
    request: Request  # it has no slots if rules leave no action
    left_out: list[str]
    rules: Sequence[Applied] = ()
    serving: Serving = Serving()
    period: float | None = None  # of the lift, if it is evidence for one
    whole: Request | None = None  # if `request` has only a pool of its candidates

    def account(self, served: int) -> Account:
        if served == (self.asked.list_length or 1):
            return Account(self.rules)
        request = self.whole or self.request
        return Account(self.rules, ruling.why_short(self.asked, request, self.rules, served))


class Resolved(NamedTuple):
    admitted: list[Resolution]
    empty: list[Resolution]
    new_tasks: set[str]
    refusals: dict[DecisionId, RefusalError]


def resolve(session: Session, campaign: Campaign, asked: Sequence[DecisionRequest]) -> Resolved:
    """It writes nothing."""
    new_tasks, task_refusals = campaign.check_tasks(session.db, [each.task for each in asked])
    found = Resolved([], [], set(), {})
    for each in asked:
        try:
            if refusal := task_refusals.get(each.task):
                raise refusal
            if campaign.settings.needs_an_order and each.is_unordered:
                raise not_now(NEEDS_AN_ORDER)
            own = resolution(session, campaign, each)
            (found.admitted if own.request.slots else found.empty).append(own)
        except RefusalError as refusal:
            found.refusals[each.id] = refusal
    return found._replace(new_tasks=new_tasks & {each.asked.task for each in found.admitted})


def resolution(session: Session, campaign: Campaign, asked: DecisionRequest) -> Resolution:
    candidates = candidates_of(campaign, asked)
    shortlisted = campaign.recommender is not None and not asked.slot_exclusions
    scored, most_scored = candidates, candidates.count
    if isinstance(candidates, Listing) and campaign.takes_a_pool(candidates.count):
        scored, most_scored = candidates.largest, MOST_UNKNOWN
    campaign.settings.check_context(scored, asked.context, shortlisted=shortlisted)
    absent = left_out(asked, candidates)
    excluded = _excluded(candidates, {*asked.exclude, *asked.viewing}, absent)
    allowed = candidates.count - (0 if excluded is None else len(excluded))
    permitted = _permitted(asked, candidates, excluded, allowed)
    if asked.explaining:
        limits.EXPLAINED.check("explain", min(allowed, most_scored) * asked.explaining)
    slots = min(asked.list_length or 1, allowed)
    every_width = bool(asked.explaining) or permitted is not None
    request = Request(
        asked.task, candidates, asked.context, excluded, slots, every_width, permitted
    )
    found = Resolution(asked, request, list(absent.values()))
    if asked.rules or campaign.row.rules_revision or candidates.is_timed:
        request, applied = ruling.applied(session, campaign, asked, request)
        found = found._replace(request=request, rules=applied)
        if not (request.slots or asked.list_length):
            raise not_now("rules leave no action: ask for `slots` to get an empty list, and why")
    return found


def size(campaign: Campaign, asked: DecisionRequest) -> int:
    count, values = (asked.sent.count, asked.sent.values) if asked.sent else (0, 0)
    if asked.uses_catalogue:
        listed, listed_values = campaign.catalogue.size(asked.task)
        if not (count or asked.ids) and campaign.takes_a_pool(listed):
            caps = len(asked.rules.max_per) if asked.rules else 0
            masks = 3 + (asked.rules.size if asked.rules else 0) + 5 * caps * asked.list_length
            masks += len(asked.slot_exclusions) ** 2
            count, values = _POOL, _POOLING + listed * masks // _MASKED_IN_A_NUMBER
        count = count or len(asked.ids or ()) or listed
        values += listed_values * count // max(listed, 1)
    if campaign.settings.named and not campaign.settings.is_online:
        values *= _LOOKUP
    slots, explained = asked.list_length or 1, count * bool(asked.explaining)
    rows = 1 + slots + explained // _EXPLAINED_IN_A_ROW
    rows += len(asked.slot_exclusions) * _ROWS_OF_A_RESTRICTED_SLOT
    values += sum(map(len, asked.slot_exclusions), len(asked.exclude) + count * (slots - 1))
    if asked.rules:  # a cap is looked at for each slot, and a condition costs less than a value
        values += count * (asked.rules.size + len(asked.rules.max_per) * slots) // 4
    own = costs.size(campaign.status.width, count, values, len(asked.context.names), rows)
    return own + costs.SHORTLIST * bool(campaign.row.events)


def need(
    session: Session, campaign: Campaign, asked: Sequence[DecisionRequest], call: CallState
) -> Need | None:
    campaign.note_use()
    settings, row = campaign.settings, campaign.row
    # With a seed, a warm-up that ends by a fit must end at the same call in every run.
    must_repeat = settings.seed is not None and not settings.is_online
    waits = must_repeat and campaign.status.warming_up and not call.has_waited_for_fit
    if waits and campaign.refit_due(session.now):
        return Need.FIRST_FIT
    seconds = costs.STEP_SECONDS * (10 if session.may_block else 1)
    deadline = time.perf_counter() + seconds
    if not campaign.catalogue.catch_up(session.db, row, catalogue_tasks(asked), seconds):
        return Need.ANOTHER_TURN
    call.last_event = call.last_event or row.last_event
    if missing := campaign.load_recommender(
        session.db, call.last_event, may_block=session.may_block
    ):
        return missing
    for each in asked:
        is_whole = each.sent is None and each.ids is None
        if is_whole and not in_time(preparing.steps(session, campaign, each), deadline):
            return Need.ANOTHER_TURN
    # Later outcomes need not be waited for, and might come faster than they are learned.
    if call.outcomes is None or call.outcomes > row.outcomes:
        call.outcomes = row.outcomes
    return campaign.load_model(session.db, call.outcomes, may_block=session.may_block)


def catalogue_tasks(asked: Sequence[DecisionRequest]) -> set[str]:
    return {each.task for each in asked if each.uses_catalogue}


def candidates_of(campaign: Campaign, asked: DecisionRequest) -> Candidates:
    sent = asked.sent
    if sent is None:
        catalogue, task = campaign.catalogue, asked.task
        return (
            catalogue.listing(task) if asked.ids is None else catalogue.candidates(task, asked.ids)
        )
    if sent.matrix is not None:
        campaign.settings.check_vector("matrix", sent.matrix.shape[1])
    campaign.settings.check_actions("candidates", sent.actions)
    if asked.uses_catalogue:
        return Candidates.of(campaign.catalogue.filled(asked.task, sent.actions))
    return sent


def left_out(asked: DecisionRequest, candidates: Candidates) -> dict[int, str]:
    """The places and ids of those on offer that the catalogue does not have."""
    named = asked.sent.ids if asked.sent else asked.ids
    if not named or named == candidates.ids:
        return {}
    return {n: id_ for n, id_ in enumerate(named) if id_ != candidates.action_id(n)}


def _excluded(
    candidates: Candidates, ids: Collection[str], absent: Mapping[int, str]
) -> Indices | None:
    if not (ids or absent):
        return None
    if len(absent) == len(candidates):
        raise not_found("catalogue action", absent[0])
    rows = [*absent, *(row for row in candidates.places(ids).tolist() if row >= 0)]
    if len(rows) == len(candidates):
        raise not_now("exclude: every candidate is excluded, or is being viewed")
    return np.array(rows, np.intp)


def _permitted(
    asked: DecisionRequest, candidates: Candidates, excluded: Indices | None, allowed: int
) -> Mask | None:
    if (slots := len(asked.slot_ids)) > allowed:
        raise not_now(f"named_slots: {slots} slots need more than {allowed} candidates")
    if not asked.slot_exclusions:
        return None
    permitted = np.ones((slots, len(candidates)), bool)
    if excluded is not None:
        permitted[:, excluded] = False
    for own, ids in zip(permitted, asked.slot_exclusions, strict=True):
        rows = candidates.places(ids)
        own[rows[rows >= 0]] = False
    if not can_be_filled(permitted):
        raise not_now("named_slots: their exclusions leave no way to fill them all")
    return permitted
