"""Removes what the log has kept for long enough."""

import math

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.jobs import event_retention, lift_upkeep
from cobandit_server.reports import compaction
from cobandit_store import candidates, finals, log, outcomes, pending, prunings
from cobandit_store.connection import Connection
from cobandit_store.outcomes import State
from cobandit_store.prunings import Pruned

STEP = 200  # slots


def prune_some(session: Session, campaign: Campaign) -> bool:
    """The oldest first, so that no row is looked at twice. Says whether more may remain."""
    db, retention = session.db, campaign.settings.retention
    if retention is None or campaign.restrictions.holds_the_log:
        return False
    until = session.now - retention
    if event_retention.prune_some(session, campaign, until):
        return True
    if lift_upkeep.prune_some(session, campaign, until):
        return True
    if outcomes.final(db, campaign.id, until, 1):
        campaign.lock(db)  # keeps other replicas' pruning and checkpoints off
        if _prune_decisions(db, campaign, until):
            return True
    until = _gone_before(db, campaign, until)
    if more := candidates.any_expired(db, campaign.row.origin, until):
        campaign.lock(db)  # or a decision could renew one that is about to go
        more = candidates.prune(db, campaign.row.origin, until, STEP)
    return compaction.prune_some(db, campaign.row, until, STEP, session.now) or more


def prune_statistics(session: Session, campaign: Campaign, most: int) -> bool:
    """Those whose decisions have left the log. An erasure cannot wait for their usual turn."""
    db, retention = session.db, campaign.settings.retention
    if retention is None:
        return False
    until = math.nextafter(_gone_before(db, campaign, session.now - retention), -math.inf)
    return compaction.prune_some(db, campaign.row, until, most, session.now)


def _prune_decisions(db: Connection, campaign: Campaign, until: float) -> bool:
    """Says whether all of a whole step have gone."""
    oldest = outcomes.final(db, campaign.id, until, STEP)
    slots = log.find(db, campaign.row, [row.id for row in oldest])
    ended = [s for s in slots if s.state not in State.WAITING and s.closes_at <= until]
    learned = [slot for slot in ended if slot.was_ever_learned]
    free = [slot for slot in ended if not slot.was_ever_learned]
    going = {slot.decision.key: slot for slot in (*free, *campaign.policy.release(db, learned))}
    # Slot 0 holds the context of those that were served with it.
    for slot in slots:
        if slot.decision.key not in going and slot.decision.import_id is None:
            going.pop((*slot.decision.id, 0), None)
    if campaign.row.finals and (numbers := finals.numbers(db, campaign.row.origin, going)):
        prunings.note(db, campaign.row.origin, Pruned(last_final=max(numbers.values())))
    log.delete(db, campaign.row, list(going.values()))
    campaign.add_counts(db, pruned=sum(slot.state != State.CANCELLED for slot in going.values()))
    return len(oldest) == STEP and all(row.key in going for row in oldest)


def _gone_before(db: Connection, campaign: Campaign, until: float) -> float:
    """No decision that is still in the log closes earlier."""
    unclosed = pending.first_due(db, campaign.row.origin, until)
    kept = [row.closes_at for row in outcomes.final(db, campaign.id, until, 1)]
    return min(time for time in (until, unclosed, *kept) if time is not None)
