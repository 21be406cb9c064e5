"""Removes events that were recorded long enough ago, and the merged ids that nothing needs."""

from itertools import takewhile

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_store import events, merges, prunings, showings
from cobandit_store.connection import Connection
from cobandit_store.merges import MergeRow
from cobandit_store.prunings import Pruned

EVENTS_AT_ONCE, MERGES_AT_ONCE = 1000, 30


def prune_some(session: Session, campaign: Campaign, until: float) -> bool:
    """Says whether more may remain."""
    db, origin = session.db, campaign.row.origin
    if _oldest(db, origin, until, 1):
        campaign.lock(db)  # or another replica would count the same ones
        numbers = _oldest(db, origin, until, EVENTS_AT_ONCE)
        events.delete(db, origin, numbers)
        prunings.note(db, origin, Pruned(last_event=max(numbers, default=0)))
        campaign.add_counts(db, events=-len(numbers))
        if len(numbers) == EVENTS_AT_ONCE:
            return True
    if not merges.renewed_before(db, origin, until, 1):
        return False
    campaign.lock(db)
    due = merges.renewed_before(db, origin, until, MERGES_AT_ONCE)
    needed = [row for row in due if _is_needed(db, origin, row)]
    merges.save(db, origin, [row._replace(renewed_at=session.now) for row in needed])
    merges.delete(db, origin, [row for row in due if row not in needed])
    return len(due) == MERGES_AT_ONCE


def _oldest(db: Connection, origin: int, until: float, most: int) -> list[int]:
    rows = events.after(db, origin, 0, most)
    return [row.number for row in takewhile(lambda row: row.recorded_at <= until, rows)]


def _is_needed(db: Connection, origin: int, row: MergeRow) -> bool:
    """For a history, or for an erasure to find all that is theirs."""
    former, person = (row.scope, row.visitor), (row.scope, row.merged_into)
    searches = events.of_visitor, showings.of_visitor
    return any(search(db, origin, each, 1) for each in (person, former) for search in searches)
