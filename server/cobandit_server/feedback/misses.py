"""Counts a silent slot as a miss once most rewards would have come. A later reward corrects it."""

from cobandit_learning.delays import SHORTEST_WAIT
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.feedback import windows
from cobandit_server.feedback.appending import Outcome, append
from cobandit_store import campaigns, outcomes, pending
from cobandit_store.connection import Connection
from cobandit_store.decisions import SlotKey
from cobandit_store.log import Slot
from cobandit_store.outcomes import State

PASSED_FOR_ONE = 8  # outcomes that can be read in the time that it takes to count a miss
PATIENCE = 4  # times its age, after which a slot is looked at again: the delays may have shrunk


def has_work(db: Connection, campaign: Campaign, now: float) -> bool:
    if campaign.miss is None:
        return bool(campaign.row.recount or pending.missed(db, campaign.row.origin, 1))
    return bool(campaign.row.recount or _due(db, campaign, now, 1))


def count_some(
    session: Session, campaign: Campaign, until: float, most: int, *, learns: bool = True
) -> bool:
    """Of the slots that were due by `until`. Says whether more may remain.

    Unless it `learns`, they are passed over.
    """
    db = session.db
    if not has_work(db, campaign, until):
        return False
    campaign.lock(db)
    if campaign.row.recount:
        _recount_expired(session, campaign, most, learns)
        return True
    if campaign.miss is None:
        keys = pending.missed(db, campaign.row.origin, most)
    else:
        keys = _due(db, campaign, until, most)
    if learns:
        _review(session, campaign, keys)
    else:
        pending.move_dues(db, campaign.row.origin, dict.fromkeys(keys, pending.NEVER))
    return len(keys) == most


def _due(db: Connection, campaign: Campaign, until: float, most: int) -> list[SlotKey]:
    if not campaign.delays.count:
        return []
    return list(pending.silent(db, campaign.row.origin, until - SHORTEST_WAIT, most))


def _review(session: Session, campaign: Campaign, keys: list[SlotKey]) -> None:
    """Each slot gets the outcome that it should have by now, or a later time to be looked at."""
    now, miss, slots = session.now, campaign.miss, _held(session, campaign, keys)
    waits = campaign.delays.miss_after([slot.decision.action_id for slot in slots]).tolist()
    new, dues = [], dict.fromkeys(keys, pending.NEVER)
    for slot, wait in zip(slots, waits, strict=True):
        key, age = slot.decision.key, now - slot.decision.decided_at
        if slot.state not in (State.OPEN, State.LEARNED):
            continue
        if slot.reports:
            new.append(Outcome.of(slot, State.LEARNED))
        elif miss is None:
            new.append(Outcome(slot, State.OPEN, slot.closes_at))
            dues[key] = now
        elif slot.state == State.LEARNED or age >= wait:
            new.append(Outcome(slot, State.LEARNED, slot.closes_at, miss))
            dues[key] = pending.MISSED
        else:
            dues[key] = now + max(min(wait - age, PATIENCE * age) - SHORTEST_WAIT, 0.0)
    new = [each for each in new if each.is_news]
    append(session, campaign, new)
    for each in new:
        del dues[each.slot.decision.key]
    pending.move_dues(session.db, campaign.row.origin, dues)
    session.count(campaign, default_rewards=sum(each.is_miss for each in new))


def _recount_expired(session: Session, campaign: Campaign, most: int, learns: bool) -> None:
    """Those whose windows closed before silence was known to be a miss, the latest first."""
    db, row = session.db, campaign.row
    start = max(row.recount - PASSED_FOR_ONE * most, 0)
    found = outcomes.between(db, row.id, start, row.recount)
    expired = [each for each in found if each.state == State.EXPIRED][-most:]
    slots = _held(session, campaign, [each.key for each in expired]) if learns else []
    new = [windows.at_end(slot, campaign.miss) for slot in slots if slot.state == State.EXPIRED]
    new = [each for each in new if each.is_news]
    append(session, campaign, new)
    session.count(campaign, default_rewards=len(new))
    left = expired[0].number - 1 if len(expired) == most else start
    campaign.row = campaigns.set_silence(db, campaign.row, row.silence, left)


def _held(session: Session, campaign: Campaign, keys: list[SlotKey]) -> list[Slot]:
    erased = campaign.restrictions.erased_tasks
    return windows.held_slots(session, campaign, [key for key in keys if key[1] not in erased])
