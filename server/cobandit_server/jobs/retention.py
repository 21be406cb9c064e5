"""Removes what the log has kept for long enough."""

import math

from cobandit_server import log_entries
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.reports import compaction
from cobandit_store import candidates, decisions
from cobandit_store.connection import Connection
from cobandit_store.decisions import State

STEP = 200  # rows


def prune_some(session: Session, campaign: Campaign) -> bool:
    """The oldest first, so that no row is looked at twice. Says whether more may remain."""
    db, retention = session.db, campaign.settings.retention
    if retention is None or campaign.restrictions.holds_the_log:
        return False
    until, waiting = session.now - retention, []
    if decisions.oldest_closed(db, campaign.id, until, 1):
        campaign.lock(db)  # keeps other replicas' pruning and checkpoints off
        rows = decisions.oldest_closed(db, campaign.id, until, STEP)
        outcomes = [row for row in rows if row.state == State.LEARNED]
        released = {row[1:4] for row in campaign.policy.release(db, outcomes)}
        waiting = [row.closes_at for row in outcomes if row[1:4] not in released]
        going = [row for row in rows if row.state != State.LEARNED or row[1:4] in released]
        log_entries.delete(db, campaign.row, going)
        campaign.add_counts(db, pruned=sum(row.state != State.CANCELLED for row in going))
        if len(rows) == STEP and not waiting:
            return True
    until = _gone_before(db, campaign, until, waiting)
    if more := candidates.any_expired(db, campaign.row.origin, until):
        campaign.lock(db)  # or a decision could renew one that is about to go
        more = candidates.prune(db, campaign.row.origin, until, STEP)
    return compaction.prune_some(db, campaign.row, until, STEP) or more


def prune_statistics(session: Session, campaign: Campaign, most: int) -> bool:
    """Those whose decisions have left the log. An erasure cannot wait for their usual turn."""
    db, retention = session.db, campaign.settings.retention
    if retention is None:
        return False
    until = session.now - retention
    kept = [row.closes_at for row in decisions.oldest_closed(db, campaign.id, until, 1)]
    until = math.nextafter(_gone_before(db, campaign, until, kept), -math.inf)
    return compaction.prune_some(db, campaign.row, until, most)


def _gone_before(db: Connection, campaign: Campaign, until: float, kept: list[float]) -> float:
    """No decision that is still in the log closes earlier. `kept` are closed ones' times."""
    unclosed = decisions.first_due(db, campaign.id, until)
    return min([until if unclosed is None else unclosed, *kept])
