"""From events to the decisions that they follow."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.campaigns.visitors import Named, Person
from cobandit_server.engine.session import Session
from cobandit_server.inputs import Event
from cobandit_store import decisions, latest, log, showings
from cobandit_store.log import Slot
from cobandit_store.outcomes import State
from cobandit_store.showings import Showing

MOST_FOLLOWED = 20  # showings of one action that are read for an event


def showings_of(
    session: Session,
    campaign: Campaign,
    sent: Sequence[Event],
    people: Mapping[Named, Person],
    since: float,
) -> dict[int, list[Slot]]:
    """By an event's place: its task's slots that had its action for its visitor, latest first."""
    db, origin = session.db, campaign.row.origin
    if not any(each.decided_at >= since for each in latest.before(db, origin, latest.END, 1)):
        return {}  # as in a first import, which is spared a query for each visitor
    ids = {(task, id_) for task, own in {e.named for e in sent} for id_ in people[task, own].ids}
    by_action: dict[tuple[str, str, str], list[Showing]] = defaultdict(list)
    for each in showings.since(db, origin, ids, since):
        by_action[each.task, each.visitor, each.action_id].append(each)
    matches: dict[int, list[Showing]] = {}
    for n, event in enumerate(sent if by_action else ()):
        keys = [(event.task, id_, event.action_id) for id_ in people[event.named].ids]
        if found := [each for key in keys for each in by_action.get(key, ())]:
            matches[n] = sorted(found, reverse=True)[:MOST_FOLLOWED]
    rows = decisions.find_slots(db, origin, [each.key for own in matches.values() for each in own])
    slots = {slot.decision.key: slot for slot in log.slots(db, campaign.row, rows)}
    return {n: [slots[each.key] for each in own] for n, own in matches.items()}


def was_shown_since(slots: Sequence[Slot], time: float) -> bool:
    return any(s.state not in State.UNSHOWN and s.decision.decided_at >= time for s in slots)
