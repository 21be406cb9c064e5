"""A decision's life after it is made: its rewards, its cancellation, and the end of its window."""

import json
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NoReturn

from grpc import StatusCode

from cobandit_server import limits, statistics_events
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.feedback.finalising import Final, finalise
from cobandit_server.inputs import Report
from cobandit_server.refusal import RefusalError, invalid, not_found, not_now, quoted
from cobandit_server.settings import Settings
from cobandit_store import campaigns, decisions
from cobandit_store.decisions import Change, DecisionRow, State

NO_IDEMPOTENCY_KEYS = "[]"  # a reward was reported, and the rule needs no record of which

_Tally = tuple[float | None, str | None]  # a slot's reward, and its idempotency keys as JSON


def report(
    session: Session, campaign: Campaign, reports: Sequence[Report]
) -> list[bool | RefusalError]:
    """Says of each reward whether it counted."""
    erased, reports = campaign.restrictions.erased_tasks, _numbered(session, campaign, reports)
    keys = {one[:3] for one in reports if one.task not in erased}
    found = decisions.lock_slots(session.db, campaign.id, keys)
    if len(found) < len(keys):
        campaigns.check_named(session.db, campaign.id)
    changed: dict[tuple[str, str, int], Final] = {}
    reported: Counter[str] = Counter()
    regrets: dict[str, float] = defaultdict(float)
    results: list[bool | RefusalError] = []
    late = 0
    for one in reports:
        try:
            row = found.get(one[:3]) or _refuse_unknown(session, campaign, one)
            earlier = changed.get(key := (one.request_id, one.task, one.slot))
            tally = earlier[1:] if earlier else (row.reward, row.receipts)
            new = _tallied(campaign.settings, tally, one)
            if new is not None:
                _check_open(campaign, row, session.now)
                changed[key] = Final(row, *new)
                reported[one.task] += 1
                if one.regret is not None:
                    regrets[one.task] += one.regret
            results.append(new is not None)
        except RefusalError as refusal:
            late += refusal.code is StatusCode.OUT_OF_RANGE
            results.append(refusal)
    waits = campaign.settings.waits_for_window
    waiting = [final for final in changed.values() if waits or final.row.deferred]
    decisions.update(session.db, [unlearned(State.OPEN, *final) for final in waiting])
    if reported:
        finals = [final for final in changed.values() if not (waits or final.row.deferred)]
        finalise(session, campaign, finals, reported)
        campaign.note_changes(session.db, (final.row[1:3] for final in waiting))
    session.count(
        campaign, rewards=reported.total(), repeated_rewards=results.count(False), late_rewards=late
    )
    session.count_regret(campaign, "reported_regret", regrets)
    return results


def cancel(session: Session, campaign: Campaign, request_id: str, task: str) -> None:
    key = request_id, task
    rows = _locked(session, campaign, key)
    if rows[0].state == State.CANCELLED:
        return
    if any(row.receipts is not None and not row.deferred for row in rows):
        raise not_now("decision_id: the decision has a reward, so it was shown")
    for row in rows:
        _check_open(campaign, row, session.now)
    decisions.update(session.db, [unlearned(State.CANCELLED, row, None, None) for row in rows])
    statistics_events.withdrawn(session.db, rows)
    campaign.lock(session.db)
    campaign.note_changes(session.db, [key])
    session.count(campaign, cancelled_decisions=1)


def activate(session: Session, campaign: Campaign, request_id: str, task: str) -> None:
    key = request_id, task
    rows = _locked(session, campaign, key)
    if not rows[0].deferred:
        return
    if task in campaign.restrictions.erased_tasks:
        raise not_found("decision", f"{task}/{request_id}")
    _check_open(campaign, rows[0], session.now)
    rows = [row._replace(deferred=False) for row in rows]
    decisions.activate(session.db, rows)
    statistics_events.shown(session.db, decisions.by_column(rows))
    rewarded = [Final(row, row.reward, row.receipts) for row in rows if row.reward is not None]
    finalise(session, campaign, [] if campaign.settings.waits_for_window else rewarded, {})
    campaign.note_changes(session.db, [key])


def close_some(session: Session, campaign: Campaign, until: float, most: int) -> bool:
    """Ends windows that had run out by `until`, and says whether more may remain."""
    rows = decisions.lock_due(session.db, campaign.id, until, most)
    default = campaign.settings.default_reward
    finals, expired = [], []
    for row in rows:
        reward = default if row.reward is None else row.reward
        if row.deferred:
            expired.append(unlearned(State.CANCELLED, row, None, None))
        elif reward is None or row.task in campaign.restrictions.erased_tasks:
            expired.append(unlearned(State.EXPIRED, row, None, None))
        else:
            finals.append(Final(row, reward, row.receipts))
    decisions.update(session.db, expired)
    if finals:
        finalise(session, campaign, finals, {})
    if expired:
        campaign.lock(session.db)
        campaign.note_changes(session.db, (change[1:3] for change in expired))
    defaults = sum(final.receipts is None for final in finals)
    deferred = [row for row in rows if row.deferred]
    session.count(
        campaign,
        expired_decisions=len(expired) - len(deferred),
        cancelled_decisions=sum(not row.slot for row in deferred),
        default_rewards=defaults,
    )
    return len(rows) == most


def _locked(session: Session, campaign: Campaign, key: tuple[str, str]) -> list[DecisionRow]:
    rows = decisions.find(session.db, campaign.id, [key], lock=True).get(key)
    if rows is None:
        campaigns.check_named(session.db, campaign.id)
        raise not_found("decision", f"{key[1]}/{key[0]}")
    return rows


def _numbered(session: Session, campaign: Campaign, reports: Sequence[Report]) -> Sequence[Report]:
    """With the number of each slot that is named by its id, or one that no slot has."""
    if not (keys := {one[:2] for one in reports if one.slot_id}):
        return reports
    found = decisions.find(session.db, campaign.id, keys).values()
    slots = {(*row[1:3], row.slot_id): row.slot for rows in found for row in rows}
    return [
        one._replace(slot=slots.get((*one[:2], one.slot_id), -1)) if one.slot_id else one
        for one in reports
    ]


def _refuse_unknown(session: Session, campaign: Campaign, one: Report) -> NoReturn:
    rows = decisions.find(session.db, campaign.id, [one[:2]]).get(one[:2])
    if rows is None or one.task in campaign.restrictions.erased_tasks:
        raise not_found("decision", f"{one.task}/{one.request_id}")
    if one.slot_id:
        raise invalid(f"slot_id {quoted(one.slot_id)} is not one of this decision's")
    raise invalid(f"slot {one.slot} is not one of this decision's {len(rows)}, counted from 0")


def _tallied(settings: Settings, tally: _Tally, one: Report) -> tuple[float, str] | None:
    """The slot's reward and keys with this report, or None if that changes nothing."""
    reward, receipts = tally
    if settings.aggregation == "sum":
        seen, idempotency_key = (
            json.loads(receipts or NO_IDEMPOTENCY_KEYS),
            one.reward_id or one.reward,
        )
        if idempotency_key in seen:
            return None
        limits.REWARDS.check("reward", len(seen) + 1)
        return (reward or 0.0) + one.reward, json.dumps([*seen, idempotency_key])
    if receipts is None:
        return one.reward, NO_IDEMPOTENCY_KEYS
    if reward == one.reward or settings.aggregation == "first":
        return None
    raise RefusalError(StatusCode.ALREADY_EXISTS, f"reward: the decision already has {reward}")


def _check_open(campaign: Campaign, row: DecisionRow, now: float) -> None:
    if row.state == State.CANCELLED and not (row.deferred and now > row.closes_at):
        raise not_now("decision_id: the decision was cancelled")
    is_cut_short = row.decided_at < campaign.restrictions.closed_before
    if row.state != State.OPEN or now > row.closes_at or is_cut_short:
        raise RefusalError(StatusCode.OUT_OF_RANGE, "decision_id: its reward window has closed")


def unlearned(state: int, row: DecisionRow, reward: float | None, receipts: str | None) -> Change:
    return Change(*row[:4], state=state, reward=reward, receipts=receipts, note=row.note)
