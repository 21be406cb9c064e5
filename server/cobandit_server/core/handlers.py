"""The calls whose items share commits: what each item costs, and what must be ready for it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from cobandit_server.core import deciding, importing, reward_window, work
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.session import Session
from cobandit_server.core.work import Need, Size
from cobandit_server.inputs import PastDecision, Report, Selection
from cobandit_server.refusal import RefusalError

Item = TypeVar("Item")
T = TypeVar("T")

_DECISION, _SLOT, _LISTED, _EXPLAINED, _STORED_BYTE = 50.0, 30.0, 2.0, 2.0, 0.005
_RESTRICTED_SLOT = 500.0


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


def _selection_cost(session: Session, campaign: Campaign, selection: Selection) -> float:
    stored = len(selection.context_wire)
    if selection.matrix is not None:
        count, values, stored = (
            len(selection.matrix),
            selection.matrix.size,
            selection.matrix.nbytes,
        )
    elif selection.actions is not None:
        count, dimension = len(selection.actions), campaign.settings.dimension or 0
        values = count * dimension or sum([len(each.named.names) for each in selection.actions])
        stored += sum([len(each.wire) for each in selection.actions])
        if selection.fill_from_catalogue:
            size, all_values = session.catalogue(campaign).size(selection.task)
            values += all_values * count // max(size, 1)
    else:
        count, values = session.catalogue(campaign).size(selection.task)
        if selection.ids is not None:
            count, values = len(selection.ids), values * len(selection.ids) // max(count, 1)
    listed = count if selection.ids or not selection.from_catalogue else min(count, 100)
    return (
        _DECISION
        + _SLOT * (selection.slots or 1)
        + _LISTED * listed
        + _EXPLAINED * count * selection.explain
        + _STORED_BYTE * stored
        + 0.1 * len(selection.exclude)
        + 0.02 * count * selection.slots
        + len(selection.slot_exclusions) * (_RESTRICTED_SLOT + 0.01 * count * selection.slots)
        + 0.1 * sum(map(len, selection.slot_exclusions))
        + campaign.policy.ranking_cost(Size(count, values, len(selection.context.names)))
    )


def _need_for_decisions(
    session: Session, campaign: Campaign, selections: Sequence[Selection], call: CallState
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
    if shoppers := {each.task for each in selections if each.uses_catalogue}:
        seconds = work.STEP_SECONDS * (10 if session.patient else 1)
        if not session.catalogue(campaign).catch_up(session.db, shoppers, seconds):
            return Need.ANOTHER_TURN
    # Later outcomes need not be waited for, and might come faster than they are learned.
    if call.outcomes is None or call.outcomes > campaign.row.learned:
        call.outcomes = campaign.row.learned
    return policy.need(session.db, call.outcomes, patient=session.patient)


def _report_cost(session: Session, campaign: Campaign, report: Report) -> float:
    # A slot's id is looked for among all of its decision's rows.
    return work.OUTCOME * (2 if report.slot_id else 1) + campaign.policy.learning_cost()


def _entry_cost(session: Session, campaign: Campaign, entry: PastDecision) -> float:
    return _selection_cost(session, campaign, entry.selection) + campaign.policy.learning_cost()


DECIDE = Handler(0, deciding.decide, _selection_cost, _need_for_decisions)
IMPORT = Handler(1, importing.import_log, _entry_cost)
REPORT = Handler(2, reward_window.report, _report_cost)
