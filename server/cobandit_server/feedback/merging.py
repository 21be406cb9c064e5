"""Makes one visitor of two, as when a guest logs in."""

from cobandit_server.campaigns import participation, visitors
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.refusal import try_again
from cobandit_store import events, merges
from cobandit_store.merges import MergeRow

MOVED_AT_ONCE = 1000  # rows


def merge_some(session: Session, campaign: Campaign, task: str, id_: str, into: str) -> bool:
    """Says whether more may remain. Taking it again from the start is always safe."""
    db, origin = session.db, campaign.row.origin
    campaign.restrictions.check_task(task)
    visitor = visitors.visitor_of(campaign.settings, task, id_)
    if visitor in campaign.restrictions.erased_visitors:  # whose events would escape
        raise try_again("the visitor is being erased")
    campaign.lock(db)
    [person] = visitors.resolve(db, campaign.row, campaign.settings, [(task, into)]).values()
    scope, target = person.visitor
    if target == id_:
        return False
    events.pause_recording(db, origin)
    # Those who had become this visitor go first, or they would point at an id that was merged.
    earlier = merges.into(db, origin, visitor, MOVED_AT_ONCE)
    moving = events.of_visitor(db, origin, visitor, MOVED_AT_ONCE)
    own = merges.of(db, origin, [visitor])
    if own and own[-1].merged_into == target and not (earlier or moving):
        return False
    campaign.add_counts(db, merges=1)
    if earlier:
        _redirect(session, campaign, earlier, target)
    if len(earlier) == MOVED_AT_ONCE:
        return True
    if is_new := not own or own[-1].merged_into != target:
        participation.merge(db, campaign, visitor, person.visitor, session.now)
    merges.save(db, origin, [MergeRow(scope, id_, target, campaign.row.merges, session.now)])
    events.move(db, origin, moving, target)
    session.count(campaign, merged_visitors=is_new)
    return len(moving) == MOVED_AT_ONCE


def _redirect(session: Session, campaign: Campaign, rows: list[MergeRow], target: str) -> None:
    """Each keeps its number, unless its id was also merged into the target later."""
    db, origin = session.db, campaign.row.origin
    new = {row.visitor: row._replace(merged_into=target) for row in rows}
    for row in merges.of(db, origin, [(row.scope, row.visitor) for row in rows]):
        if row.merged_into == target and row.number > new[row.visitor].number:
            del new[row.visitor]
    merges.delete(db, origin, rows)
    merges.save(db, origin, new.values())
