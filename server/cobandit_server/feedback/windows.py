"""A decision's window for rewards: its activation, its cancellation and its end."""

from collections.abc import Collection, Sequence

from grpc import StatusCode

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.feedback import finality
from cobandit_server.feedback.appending import Outcome, append
from cobandit_server.refusal import RefusalError, not_found, not_now
from cobandit_store import decisions, log, pending
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionId, SlotKey
from cobandit_store.log import Slot
from cobandit_store.outcomes import State


def held(session: Session, campaign: Campaign, ids: Collection[DecisionId]) -> list[Slot]:
    """These decisions' slots, which no other writer can change until the commit."""
    campaign.lock(session.db)
    slots = log.find(session.db, campaign.row, ids)
    if _count_missed(session, campaign, slots):
        return log.find(session.db, campaign.row, ids)
    return slots


def held_slots(session: Session, campaign: Campaign, keys: Collection[SlotKey]) -> list[Slot]:
    """As `held`, without the rest of their lists."""
    db = session.db
    campaign.lock(db)
    slots = log.slots(db, campaign.row, rows := decisions.find_slots(db, campaign.row.origin, keys))
    if missed := {slot.decision.id for slot in slots if not slot.is_counted_by(campaign.id)}:
        held(session, campaign, missed)
        return log.slots(db, campaign.row, rows)
    return slots


def check_open(campaign: Campaign, slot: Slot, now: float) -> None:
    ends_by = slot.decision.decided_at + campaign.restrictions.longest_window
    has_run_out = now > min(slot.closes_at, ends_by)
    if slot.state == State.CANCELLED and not (slot.decision.deferred and has_run_out):
        raise not_now("decision_id: the decision was cancelled")
    is_cut_short = slot.decision.decided_at < campaign.restrictions.closed_before
    if not slot.pending or slot.state == State.EXPIRED or has_run_out or is_cut_short:
        raise RefusalError(StatusCode.OUT_OF_RANGE, "decision_id: its reward window has closed")


def at_end(slot: Slot, miss: float | None) -> Outcome:
    """What a slot comes to when its window closes."""
    reward = slot.reward if slot.reports else miss
    if slot.state in State.UNSHOWN:
        return Outcome(slot, State.CANCELLED, slot.closes_at)
    state = State.EXPIRED if reward is None else State.LEARNED
    return Outcome(slot, state, slot.closes_at, reward, slot.reports)


def cancel(session: Session, campaign: Campaign, id_: DecisionId) -> None:
    slots = of_decision(session.db, campaign, id_)
    if slots[0].state == State.CANCELLED:
        return
    if any(slot.reports and slot.state != State.DEFERRED for slot in slots):
        raise not_now("decision_id: the decision has a reward, so it was shown")
    for slot in slots:
        check_open(campaign, slot, session.now)
    slots = held(session, campaign, [id_])
    append(session, campaign, [Outcome(slot, State.CANCELLED, slot.closes_at) for slot in slots])
    session.count(campaign, cancelled_decisions=1)


def activate(session: Session, campaign: Campaign, id_: DecisionId) -> None:
    first = of_decision(session.db, campaign, id_)[0]
    if not first.decision.deferred or any(o.state not in State.UNSHOWN for o in first.outcomes):
        return
    check_open(campaign, first, session.now)
    slots = [slot for slot in held(session, campaign, [id_]) if slot.state == State.DEFERRED]
    shown = [Outcome.of(slot, State.LEARNED if slot.reports else State.OPEN) for slot in slots]
    append(session, campaign, shown)


def close_some(
    session: Session, campaign: Campaign, until: float, most: int, *, learns: bool = True
) -> bool:
    """Ends windows that had run out by `until`, and says whether more may remain."""
    db, origin = session.db, campaign.row.origin
    due = pending.due(db, origin, until, most)
    place = {id_: n for n, id_ in enumerate(due)}
    slots = [slot for slot in held(session, campaign, place) if slot.pending] if due else []
    slots.sort(key=lambda slot: place[slot.decision.id])
    # Those that are being erased learn nothing more.
    barred = campaign.restrictions.erased_tasks if learns else {task for _, task in due}
    ends = [at_end(slot, campaign.miss) for slot in slots if slot.decision.task not in barred]
    repeats = campaign.restrictions.rejudges_misses
    ends = [end for end in ends if end.is_news or (repeats and end.is_miss)] + [
        Outcome(s, State.EXPIRED if s.state == State.OPEN else State.CANCELLED, s.closes_at)
        for s in slots
        if s.decision.task in barred and s.state in State.WAITING
    ]
    append(session, campaign, ends)
    finality.close(session, campaign, [slot.decision.key for slot in slots])
    session.count(
        campaign,
        expired_decisions=sum(end.state == State.EXPIRED for end in ends),
        cancelled_decisions=len({e.slot.decision.id for e in ends if e.state == State.CANCELLED}),
        default_rewards=sum(end.is_miss and end.is_news for end in ends),
    )
    return len(due) == most


def _count_missed(session: Session, campaign: Campaign, slots: Sequence[Slot]) -> bool:
    """Those that were made behind a rebuild. Says whether there were any."""
    erased = campaign.restrictions.erased_tasks
    missed = [s for s in slots if not (s.is_counted_by(campaign.id) or s.decision.task in erased)]
    if missed:
        new_tasks = campaign.new_tasks(session.db, {slot.decision.task for slot in missed})
        campaign.add_tasks(session.db, new_tasks, missed[0].decision.decided_at)
        count = len({slot.decision.id for slot in missed})
        append(session, campaign, [Outcome.of(slot, slot.state) for slot in missed], count)
    return bool(missed)


def of_decision(db: Connection, campaign: Campaign, id_: DecisionId) -> list[Slot]:
    """Unlike `held` it writes nothing, so a refusal may follow."""
    campaign.lock(db)
    slots = log.find(db, campaign.row, [id_])
    if not slots or id_[1] in campaign.restrictions.erased_tasks:
        raise not_found("decision", f"{id_[1]}/{id_[0]}")
    return slots
