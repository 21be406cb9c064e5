"""From the rewards that callers report to outcomes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from grpc import StatusCode

from cobandit_server import costs, limits
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.handler import Handler
from cobandit_server.engine.session import Session
from cobandit_server.feedback import windows
from cobandit_server.feedback.appending import Outcome, append
from cobandit_server.inputs import Report
from cobandit_server.refusal import RefusalError, invalid, not_found, quoted
from cobandit_server.settings import Settings
from cobandit_store.decisions import DecisionId, SlotKey
from cobandit_store.log import Slot
from cobandit_store.outcomes import State


def report(
    session: Session, campaign: Campaign, reports: Sequence[Report]
) -> list[bool | RefusalError]:
    """Says of each reward whether it counted."""
    found: dict[DecisionId, list[Slot]] = defaultdict(list)
    for slot in windows.held(session, campaign, [one.id for one in reports]):
        found[slot.decision.id].append(slot)
    new: dict[SlotKey, Outcome] = {}
    regrets: dict[str, float] = defaultdict(float)
    results: list[bool | RefusalError] = []
    late = 0
    for one in reports:
        try:
            key = (slot := _slot_of(one, found)).decision.key
            after = _with_reward(
                campaign.settings, new.get(key) or Outcome.of(slot, slot.state), one
            )
            if after:
                windows.check_open(campaign, slot, session.now)
                new[key] = after
                if one.regret is not None:
                    regrets[slot.decision.task] += one.regret
            results.append(after is not None)
        except RefusalError as refusal:
            late += refusal.code is StatusCode.OUT_OF_RANGE
            results.append(refusal)
    append(session, campaign, list(new.values()))
    counted, repeated = results.count(True), results.count(False)
    session.count(campaign, rewards=counted, repeated_rewards=repeated, late_rewards=late)
    session.count_regret(campaign, "reported_regret", regrets)
    return results


def _slot_of(one: Report, found: Mapping[DecisionId, Sequence[Slot]]) -> Slot:
    if not (slots := found.get(one.id)):
        raise not_found("decision", f"{one.id[1]}/{one.id[0]}")
    for slot in slots:
        if slot.decision.slot_id == one.slot_id if one.slot_id else slot.decision.slot == one.slot:
            return slot
    if one.slot_id:
        raise invalid(f"slot_id {quoted(one.slot_id)} is not one of this decision's")
    raise invalid(f"slot {one.slot} is not one of this decision's {len(slots)}, counted from 0")


def _with_reward(settings: Settings, before: Outcome, one: Report) -> Outcome | None:
    """None if the report changes nothing."""
    receipt, reward = one.reward_id or one.reward, one.reward
    if settings.aggregation == "sum":
        if receipt in before.receipts or receipt in before.slot.receipts:
            return None
        limits.REWARDS.check("reward", before.reports + 1)
        reward += before.reward or 0.0
    elif before.reports:
        if before.reward == reward or settings.aggregation == "first":
            return None
        message = f"reward: the decision already has {before.reward}"
        raise RefusalError(StatusCode.ALREADY_EXISTS, message)
    waits = settings.waits_for_window or before.state == State.DEFERRED
    state, receipts = before.state if waits else State.LEARNED, [*before.receipts, receipt]
    return Outcome(before.slot, state, before.closes_at, reward, before.reports + 1, receipts)


REPORT = Handler(2, report, lambda campaign, _: costs.size(campaign.status.width))
