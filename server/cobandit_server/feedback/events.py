"""Records what visitors did, each event once."""

from collections.abc import Sequence

from grpc import StatusCode

from cobandit_server import costs
from cobandit_server.campaigns import participation, visitors
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.handler import Handler
from cobandit_server.engine.session import Session
from cobandit_server.feedback import attribution, event_rewards
from cobandit_server.inputs import Event
from cobandit_server.refusal import RefusalError, quoted
from cobandit_server.settings import LONGEST_WINDOW
from cobandit_store import events
from cobandit_store.events import EventRow

PROMPTED_WITHIN = 24 * 3600.0  # seconds


def record(
    session: Session, campaign: Campaign, sent: Sequence[Event]
) -> list[bool | RefusalError]:
    """Says of each event whether it was new."""
    db, now = session.db, session.now
    campaign.lock(db)
    origin, last = campaign.row.origin, campaign.row.last_event
    new_tasks, task_refusals = campaign.check_tasks(db, [each.task for each in sent])
    people = visitors.resolve(db, campaign.row, campaign.settings, [each.named for each in sent])
    known = events.find(db, origin, [each.id for each in sent])
    new: list[Event] = []
    rows: list[EventRow] = []
    results: list[bool | RefusalError] = []
    for each in sent:
        row = _row(each, people[each.named].visitor, last + len(rows) + 1, now)
        if refusal := task_refusals.get(each.task):
            results.append(refusal)
        elif (first := known.setdefault(each.id, row)) is row:
            new.append(each)
            rows.append(row)
            results.append(True)
        else:
            results.append(_repeat(first, row))
    if rows:
        campaign.add_tasks(db, new_tasks & {row.task for row in rows}, now)
        campaign.add_counts(db, events=len(rows), last_event=len(rows))
        may_reward = any(campaign.settings.worth(each.kind, each.value) is not None for each in new)
        since = now - (LONGEST_WINDOW if may_reward else PROMPTED_WITHIN)
        shown = attribution.showings_of(session, campaign, new, people, since)
        for n, slots in shown.items():
            if attribution.was_shown_since(slots, now - PROMPTED_WITHIN):
                rows[n] = rows[n]._replace(prompted=True)
        for n, rewarded in event_rewards.give(session, campaign, new, shown, last + 1).items():
            if rows[n].import_id:
                rows[n] = rows[n]._replace(rewarded=rewarded)
        events.insert(db, origin, rows)
        participation.count_events(db, campaign, rows, 1, now)
    session.count(campaign, events=len(rows), repeated_events=results.count(False))
    return results


def _row(event: Event, visitor: events.Visitor, number: int, now: float) -> EventRow:
    return EventRow(
        number,
        event.task,
        *visitor,
        event.action_id,
        event.kind,
        now if event.time is None else min(event.time, now),
        event.value,
        False,
        event.event_id,
        event.import_id or None,
        now,
    )


def _repeat(first: EventRow, again: EventRow) -> bool | RefusalError:
    """An order's id on each of its lines would otherwise lose all but one, in silence.

    The visitor may differ, as an id can have been merged anew in between.
    """
    if (first.action_id, first.kind) == (again.action_id, again.kind):
        return False
    message = f"event_id {quoted(again.event_id)} is that of an event with another action or kind"
    return RefusalError(StatusCode.ALREADY_EXISTS, message)


def _size(campaign: Campaign, event: Event) -> int:
    """A full batch is one step, unless it has rewards."""
    is_reward = campaign.settings.worth(event.kind, event.value) is not None
    return costs.ROW * 3 // 4 + is_reward * costs.size(campaign.status.width)


RECORD = Handler(3, record, _size)
