"""Brings a campaign's outcomes over to its draft, which learns them under its own settings."""

from collections.abc import Iterable

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.feedback import finality, windows
from cobandit_server.feedback.appending import Outcome, append
from cobandit_store import log, outcomes, pending, tasks
from cobandit_store.decisions import DecisionId
from cobandit_store.log import Slot
from cobandit_store.outcomes import State


def copy(session: Session, source: Campaign, draft: Campaign, ids: Iterable[DecisionId]) -> None:
    """Each slot as it stands now. One that was copied before gets only what has happened since."""
    db = session.db
    draft.lock(db)
    slots = log.find(db, source.row, ids)
    copied = outcomes.find(db, draft.id, [slot.decision.key for slot in slots])
    new = []
    for slot in slots:
        own = slot._replace(outcomes=copied.get(slot.decision.key, ()))
        outcome = _in_draft(source, draft, slot, session.now)
        if not own.outcomes or outcome._replace(slot=own).is_news:
            # A reward that was learned at once left no receipt, and a sum knows it by its amount.
            receipts = slot.receipts or [slot.reward or 0.0] * slot.reports
            new.append(outcome._replace(slot=own, receipts=receipts[len(own.receipts) :]))
    names = draft.new_tasks(db, {slot.decision.task for slot in slots})
    new_tasks = tasks.find(db, source.id, names).values()
    tasks.insert_like(db, draft.id, new_tasks)
    draft.add_counts(db, tasks=len(new_tasks))
    uncounted = {slot.decision.id for slot in slots} - {rows[0].id for rows in copied.values()}
    append(session, draft, new, len(uncounted))


def take_over_windows(
    session: Session, campaign: Campaign, after: DecisionId, most: int, *, shortens: bool
) -> DecisionId | None:
    """Some of those that were open when it took the campaign's place. Says where to go on."""
    db, origin, window = session.db, campaign.row.origin, campaign.settings.reward_window
    ids = pending.page(db, origin, after, most)
    slots = [slot for slot in windows.held(session, campaign, ids) if slot.pending]
    final = [slot for slot in slots if Outcome.of(slot, slot.state).is_final(campaign.settings)]
    finality.close(session, campaign, [slot.decision.key for slot in final])
    if shortens:
        ends = {s.decision.key: min(s.closes_at, s.decision.decided_at + window) for s in slots}
        pending.move_ends(db, origin, ends)
    return ids[-1] if len(ids) == most else None


def shortens_window(source: Campaign, draft: Campaign) -> bool:
    """It then applies to earlier decisions too."""
    return draft.settings.reward_window < source.settings.reward_window


def _in_draft(source: Campaign, draft: Campaign, slot: Slot, now: float) -> Outcome:
    closes_at, decided_at = slot.closes_at, slot.decision.decided_at
    is_open, miss = slot.pending is not None, draft.settings.miss(source.row.silence)
    if shortens_window(source, draft):
        # Left open, all that have no reward would be learned last, and sway the model.
        is_open &= decided_at >= source.restrictions.closed_before
        if closes_at > now:
            closes_at = min(closes_at, decided_at + draft.settings.reward_window)
    if is_open and slot.state in State.WAITING:
        return Outcome.of(slot, slot.state)
    end = windows.at_end(slot, miss)._replace(closes_at=closes_at)
    # A miss that the draft does not count waits for its reward again.
    return end._replace(state=State.OPEN) if is_open and end.state == State.EXPIRED else end
