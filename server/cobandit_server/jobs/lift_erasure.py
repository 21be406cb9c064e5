"""Takes what an erasure removes out of the lift. Its sums are exact, so no trace is left."""

from collections.abc import Sequence

from cobandit_server.campaigns import lift_sums, participation, visitors
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.feedback import tallies
from cobandit_store import participants, showings
from cobandit_store.log import Slot
from cobandit_store.outcomes import State


def withdraw_slots(session: Session, campaign: Campaign, slots: Sequence[Slot]) -> None:
    """Once they have left the log. A visitor who has had no other list leaves the lift."""
    db, row = session.db, campaign.row
    learned = [slot for slot in slots if slot.state == State.LEARNED]
    tallies.add_to_lift(session, campaign, [(s.decision, s.reward or 0.0, -1) for s in learned])
    if not campaign.periods(db):
        return
    named = [(own.task, own.visitor) for own in (slot.decision for slot in slots) if own.visitor]
    unseen = [
        visitor
        for visitor, ids, _ in visitors.resolve(db, row, campaign.settings, named).values()
        if not any(showings.of_visitor(db, row.origin, (visitor[0], id_), 1) for id_ in ids)
    ]
    # Retention may have removed other lists of those who came earlier.
    first = min(slot.decision.decided_at for slot in slots)
    since = min(first, session.now - (campaign.settings.retention or 0))
    found = participation.of_people(db, campaign, unseen)
    leaving = [each for each in found if not row.pruned or each.joined_at >= since]
    participation.replace(db, campaign, leaving, (), session.now)


def withdraw_some_of_task(session: Session, campaign: Campaign, task: str, most: int) -> bool:
    """Its visitors, and the outcomes that retention had removed. Says whether there were any."""
    db, origin = session.db, campaign.row.origin
    if not campaign.periods(db):
        return False
    campaign.lock(db)
    own = participants.of_task(db, origin, task, most)
    participation.replace(db, campaign, own, (), session.now)
    return bool(own) or lift_sums.erase_some_of_task(db, origin, task, most)
