"""Counts new visitors in the lift, and keeps its tables small."""

from cobandit_server.campaigns import lift_sums, participation
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_store import participants
from cobandit_store.connection import Connection

AT_ONCE = 200  # rows


def has_work(db: Connection, campaign: Campaign, now: float) -> bool:
    origin = campaign.row.origin
    if not campaign.periods(db):
        return False
    return bool(participants.uncounted(db, origin, 1)) or lift_sums.have_aged(db, origin, now)


def do_some(session: Session, campaign: Campaign) -> bool:
    """Says whether more may remain."""
    db, now = session.db, session.now
    campaign.lock(db)
    counted = participation.count_some_new(db, campaign, now, AT_ONCE)
    return lift_sums.join_some(db, campaign.row.origin, now, AT_ONCE) or counted == AT_ONCE


def prune_some(session: Session, campaign: Campaign, until: float) -> bool:
    """The visitors of periods that had ended by then. Their sums stay."""
    db, origin = session.db, campaign.row.origin
    periods = campaign.periods(db)
    kept_from = next((each.start for each in periods if each.end > until), until)
    if not (periods and participants.before(db, origin, kept_from, 1)):
        return False
    campaign.lock(db)
    going = participants.before(db, origin, kept_from, AT_ONCE)
    participation.replace(
        db, campaign, going, [r._replace(counted=True) for r in going], session.now
    )
    participants.delete(db, origin, [row.key for row in going])
    return True
