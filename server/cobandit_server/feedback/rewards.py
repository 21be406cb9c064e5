"""From the rewards that callers report to outcomes."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NoReturn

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
from cobandit_store import decisions
from cobandit_store.connection import Connection
from cobandit_store.decisions import SlotKey
from cobandit_store.outcomes import State


def report(
    session: Session, campaign: Campaign, reports: Sequence[Report]
) -> list[bool | RefusalError]:
    """Says of each reward whether it counted."""
    db, erased = session.db, campaign.restrictions.erased_tasks
    keys = _keys(db, campaign, reports)
    held = windows.held_slots(session, campaign, [key for key in keys if key[1] not in erased])
    found = {slot.decision.key: slot for slot in held}
    receipts = {key: set(slot.receipts) for key, slot in found.items() if slot.outcomes}
    new: dict[SlotKey, Outcome] = {}
    regrets: dict[str, float] = defaultdict(float)
    results: list[bool | RefusalError] = []
    late = 0
    for one, key in zip(reports, keys, strict=True):
        try:
            slot = found.get(key) or _refuse_unknown(db, campaign, one)
            before = new.get(key) or Outcome.of(slot, slot.state)
            after = _with_reward(campaign.settings, before, receipts.get(key, ()), one)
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


def _keys(db: Connection, campaign: Campaign, reports: Sequence[Report]) -> list[SlotKey]:
    """One that names no slot of its decision gets a key that none has."""
    lists = decisions.find(db, campaign.row.origin, [one.id for one in reports if one.slot_id])
    named = {(id_, row.slot_id): row.slot for id_, rows in lists.items() for row in rows}
    return [
        (*one.id, named.get((one.id, one.slot_id), -1) if one.slot_id else one.slot)
        for one in reports
    ]


def _refuse_unknown(db: Connection, campaign: Campaign, one: Report) -> NoReturn:
    request_id, task = one.id
    slots = decisions.find(db, campaign.row.origin, [one.id]).get(one.id)
    if not slots or task in campaign.restrictions.erased_tasks:
        raise not_found("decision", f"{task}/{request_id}")
    if one.slot_id:
        raise invalid(f"slot_id {quoted(one.slot_id)} is not one of this decision's")
    raise invalid(f"slot {one.slot} is not one of this decision's {len(slots)}, counted from 0")


def _with_reward(
    settings: Settings, before: Outcome, logged: Collection[str | float], one: Report
) -> Outcome | None:
    """None if the report changes nothing. `logged` are the receipts of earlier commits."""
    receipt, reward = one.reward_id or one.reward, one.reward
    if settings.aggregation == "sum":
        if receipt in logged or receipt in before.receipts:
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
