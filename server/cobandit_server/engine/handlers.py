"""The calls whose items share commits: what each item costs, and what must be ready for it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from cobandit_server import costs
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.costs import Need, Size
from cobandit_server.decide import deciding
from cobandit_server.engine.session import Session
from cobandit_server.feedback import importing, reward_window
from cobandit_server.inputs import DecisionRequest, PastDecision, Report
from cobandit_server.refusal import RefusalError

Item = TypeVar("Item")
T = TypeVar("T")

_DECISION, _SLOT, _LISTED, _EXPLAINED, _STORED_BYTE = 10.0, 15.0, 0.2, 2.0, 0.002
_RESTRICTED_SLOT = 500.0
_FIRST_IMPORTED = 16  # entries in a step


@dataclass(slots=True)
class CallState:
    """What a call keeps from one step to the next."""

    outcomes: int | None = None  # that had been learned when it began
    has_waited_for_fit: bool = False


@dataclass(frozen=True, eq=False)
class Handler(Generic[Item, T]):
    order: int  # within a commit: scoring comes before anything that takes a lock
    run: Callable[[Session, Campaign, Sequence[Item]], Sequence[T | RefusalError]]
    cost: Callable[[Session, Campaign, Item], float]
    need: Callable[[Session, Campaign, Sequence[Item], CallState], Need | None] | None = None


def _decision_cost(session: Session, campaign: Campaign, request: DecisionRequest) -> float:
    stored = len(request.context_wire)
    if request.matrix is not None:
        count, values, stored = (
            len(request.matrix),
            request.matrix.size,
            request.matrix.nbytes,
        )
    elif request.sent is not None:
        count, dimension = len(request.sent), campaign.settings.dimension or 0
        values = count * dimension or request.sent.values
        stored += sum([len(each.wire) for each in request.sent.actions])
        if request.fill_from_catalogue:
            size, all_values = session.catalogue(campaign).size(request.task)
            values += all_values * count // max(size, 1)
    else:
        count, values = session.catalogue(campaign).size(request.task)
        if request.ids is not None:
            count, values = len(request.ids), values * len(request.ids) // max(count, 1)
    listed = count if request.ids or not request.from_catalogue else min(count, 100)
    return (
        _DECISION
        + _SLOT * (request.list_length or 1)
        + _LISTED * listed
        + _EXPLAINED * count * request.explain
        + _STORED_BYTE * stored
        + 0.1 * len(request.exclude)
        + 0.02 * count * request.list_length
        + len(request.slot_exclusions) * (_RESTRICTED_SLOT + 0.01 * count * request.list_length)
        + 0.1 * sum(map(len, request.slot_exclusions))
        + campaign.policy.ranking_cost(Size(count, values, len(request.context.names)))
    )


def _need_for_decisions(
    session: Session, campaign: Campaign, requests: Sequence[DecisionRequest], call: CallState
) -> Need | None:
    policy = campaign.policy
    session.note_use(campaign)
    # With a seed, the warm-up must end at the same call in every run, so its fit comes first.
    if (
        campaign.settings.seed is not None
        and policy.warm_up_ends_by_refit
        and not call.has_waited_for_fit
        and policy.status().warming_up
        and campaign.refit_due(session.now)
    ):
        return Need.FIRST_FIT
    if catalogue_tasks := {each.task for each in requests if each.uses_catalogue}:
        seconds = costs.STEP_SECONDS * (10 if session.may_block else 1)
        if not session.catalogue(campaign).catch_up(session.db, catalogue_tasks, seconds):
            return Need.ANOTHER_TURN
    # Later outcomes need not be waited for, and might come faster than they are learned.
    if call.outcomes is None or call.outcomes > campaign.row.learned:
        call.outcomes = campaign.row.learned
    return policy.need(session.db, call.outcomes, may_block=session.may_block)


def _report_cost(session: Session, campaign: Campaign, report: Report) -> float:
    # A slot's id is looked for among all of its decision's rows.
    return costs.OUTCOME * (2 if report.slot_id else 1) + campaign.policy.learning_cost()


def _entry_cost(session: Session, campaign: Campaign, entry: PastDecision) -> float:
    cost = _decision_cost(session, campaign, entry.request) + campaign.policy.learning_cost()
    if not campaign.settings.named:
        return cost
    # A linear policy gives an id its column only between steps. So a step at most doubles a young
    # campaign's outcomes, as a rebuild's does.
    return max(cost, costs.STEP / max(campaign.row.learned, _FIRST_IMPORTED))


DECIDE = Handler(0, deciding.decide, _decision_cost, _need_for_decisions)
IMPORT = Handler(1, importing.import_log, _entry_cost)
REPORT = Handler(2, reward_window.report, _report_cost)
