"""From the rewards that callers report to outcomes."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NoReturn

from grpc import StatusCode

from cobandit_server import costs, limits
from cobandit_server.campaigns import late_rewards
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.handler import Handler
from cobandit_server.engine.session import Session
from cobandit_server.feedback import silence, windows
from cobandit_server.feedback.appending import Outcome, append
from cobandit_server.inputs import Report
from cobandit_server.refusal import RefusalError, invalid, quoted
from cobandit_server.settings import Settings
from cobandit_store import decisions
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionRow, SlotKey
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
    late: list[float] = []  # their delays
    for one, key in zip(reports, keys, strict=True):
        try:
            slot = found.get(key) or _refuse_unknown(db, campaign, one)
            _check_named(one, slot.decision)
            before = new.get(key) or Outcome.of(slot, slot.state)
            after = _with_reward(campaign.settings, before, receipts.get(key, ()), one)
            if after:
                windows.check_open(campaign, slot, session.now)
                new[key] = after
                if one.regret is not None:
                    regrets[slot.decision.task] += one.regret
            results.append(after is not None)
        except RefusalError as refusal:
            if refusal.code is StatusCode.OUT_OF_RANGE:
                late.append(session.now - found[key].decision.decided_at)
            results.append(refusal)
    silence.heed(db, campaign, [each.reward or 0.0 for each in new.values() if each.reports == 1])
    append(session, campaign, list(new.values()))
    _note_delays(session, campaign, new.values())
    late_rewards.add(db, campaign.row, campaign.settings.reward_window, late, session.now)
    counted, repeated = results.count(True), results.count(False)
    session.count(campaign, rewards=counted, repeated_rewards=repeated, late_rewards=len(late))
    session.count_regret(campaign, "reported_regret", regrets)
    return results


def _keys(db: Connection, campaign: Campaign, reports: Sequence[Report]) -> list[SlotKey]:
    """One that names no slot of its decision gets a key that none has."""
    by_name = [one.id for one in reports if one.slot_id or one.action_id]
    lists = decisions.find(db, campaign.row.origin, by_name)
    return [(*one.id, _slot_named(one, lists.get(one.id, ()))) for one in reports]


def _slot_named(one: Report, rows: Sequence[DecisionRow]) -> int:
    if not (one.slot_id or one.action_id):
        return one.slot or 0
    for row in rows:
        if (
            one.slot in (None, row.slot)
            and one.slot_id in ("", row.slot_id)
            and one.action_id in ("", row.action_id)
        ):
            return row.slot
    return -1


def _check_named(one: Report, shown: DecisionRow) -> None:
    if shown.slots > 1 and one.slot is None and not (one.slot_id or one.action_id):
        raise invalid(
            f"the decision is a list of {shown.slots}: "
            "give the action_id or the slot that earned this reward"
        )


def _refuse_unknown(db: Connection, campaign: Campaign, one: Report) -> NoReturn:
    slots = windows.of_decision(db, campaign, one.id)
    if one.slot_id and one.slot_id not in [slot.decision.slot_id for slot in slots]:
        raise invalid(f"slot_id {quoted(one.slot_id)} is not one of this decision's")
    if one.action_id:
        where = " in that slot" if one.slot_id or one.slot is not None else ""
        raise invalid(f"action_id: this decision did not show {quoted(one.action_id)}{where}")
    raise invalid(f"slot {one.slot} is not one of this decision's {len(slots)}, counted from 0")


def _note_delays(session: Session, campaign: Campaign, new: Collection[Outcome]) -> None:
    """Of the rewards that silence could be hiding."""
    floor = campaign.settings.floor
    shown = [e.slot.decision for e in new if e.state == State.LEARNED and e.reward != floor]
    if shown:
        seconds = [session.now - row.decided_at for row in shown]
        action_ids = [row.action_id for row in shown] if campaign.may_count_misses else []
        campaign.delays.add(session.db, seconds, action_ids, session.now)


def _with_reward(
    settings: Settings, before: Outcome, logged: Collection[str | float], one: Report
) -> Outcome | None:
    """None if the report changes nothing. `logged` are the receipts of earlier commits."""
    receipt, reward = one.reward_id or one.reward, one.reward
    if settings.sums_rewards:
        if receipt in logged or receipt in before.receipts:
            return None
        limits.REWARDS.check("reward", before.reports + 1)
        reward += (before.reward or 0.0) if before.reports else 0.0
    elif before.reports:
        if before.reward == reward or settings.aggregation == "first":
            return None
        message = f"reward: the decision already has {before.reward}"
        raise RefusalError(StatusCode.ALREADY_EXISTS, message)
    state = State.DEFERRED if before.state == State.DEFERRED else State.LEARNED
    receipts = [*before.receipts, receipt]
    return Outcome(before.slot, state, before.closes_at, reward, before.reports + 1, receipts)


REPORT = Handler(2, report, lambda campaign, _: costs.size(campaign.status.width))
