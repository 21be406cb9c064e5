"""Numbers events and counts them, which takes the campaign's row: once for many calls."""

from collections.abc import Sequence

from cobandit_server.campaigns import participation
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_store import event_counts, events
from cobandit_store.events import EventRow

AT_ONCE = 600  # more than a commit records, as these steps take turns with such commits


def number_some(session: Session, campaign: Campaign, until: int) -> bool:
    """Of those that wait, up to this stand-in. Says whether more may remain."""
    db, origin = session.db, campaign.row.origin
    campaign.lock(db)
    if not (waiting := events.waiting(db, origin, until, AT_ONCE)):
        return False
    first = campaign.row.last_event + 1
    events.give_numbers(db, origin, [row.number for row in waiting], first)
    # A rebuild that has taken the campaign's place went by the numbered ones.
    tasks = {row.task for row in waiting} - campaign.restrictions.erased_tasks
    campaign.add_tasks(db, campaign.new_tasks(db, tasks), session.now)
    count(session, campaign, [EventRow(n, *row[1:]) for n, row in enumerate(waiting, first)])
    return len(waiting) == AT_ONCE


def next_number(session: Session, campaign: Campaign) -> int:
    """Takes the campaign's row. Events that wait were recorded earlier, so they go first."""
    db = session.db
    campaign.lock(db)
    if db.has_replicas and (last := events.last_waiting(db, campaign.row.origin)):
        number_some(session, campaign, last)
    return campaign.row.last_event + 1


def count(session: Session, campaign: Campaign, rows: Sequence[EventRow]) -> None:
    """They have the next numbers."""
    db = session.db
    campaign.add_counts(db, events=len(rows), last_event=len(rows))
    event_counts.add(db, campaign.row.origin, [(r.task, r.time, r.kind) for r in rows], 1)
    participation.count_events(db, campaign, rows, 1, session.now)
