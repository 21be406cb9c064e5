"""Records what visitors did, each event once.

Among replicas, a call takes the campaign's row only if it needs that for something else, such as a
reward. Otherwise its events wait for `event_numbers`.
"""

from collections.abc import Mapping, Sequence
from functools import partial

from grpc import StatusCode

from cobandit_server import costs
from cobandit_server.campaigns import visitors
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.campaigns.visitors import Named, Person
from cobandit_server.costs import Need
from cobandit_server.engine.handler import CallState, Handler
from cobandit_server.engine.session import Session
from cobandit_server.feedback import attribution, event_numbers, event_rewards
from cobandit_server.inputs import Event
from cobandit_server.refusal import RefusalError, quoted
from cobandit_server.settings import LONGEST_WINDOW
from cobandit_store import campaigns, events
from cobandit_store.connection import Connection
from cobandit_store.errors import ConflictError
from cobandit_store.events import EventRow

PROMPTED_WITHIN = 24 * 3600.0  # seconds


def record(
    session: Session, campaign: Campaign, sent: Sequence[Event]
) -> list[bool | RefusalError]:
    """Says of each event whether it was new."""
    db = session.db
    new_tasks, task_refusals = campaign.check_tasks(db, [each.task for each in sent])
    ids = [each.id for each in sent]
    known: dict[tuple[str, str], Event | EventRow] = {**events.find(db, campaign.row.origin, ids)}
    new: list[Event] = []
    results: list[bool | RefusalError] = []
    for id_, each in zip(ids, sent, strict=True):
        if refusal := task_refusals.get(each.task):
            results.append(refusal)
        elif first := known.get(id_):
            results.append(_repeat(first, each))
        else:
            known[id_] = each
            new.append(each)
            results.append(True)
    if new:
        campaign.add_tasks(db, new_tasks & {each.task for each in new}, session.now)
        _store(session, campaign, new)
    session.count(campaign, events=len(new), repeated_events=results.count(False))
    return results


def _store(session: Session, campaign: Campaign, new: Sequence[Event]) -> None:
    db, now, seen = session.db, session.now, campaign.row
    people = visitors.resolve(db, seen, campaign.settings, [each.named for each in new])
    rewards = event_rewards.places_among(campaign.settings, new)
    since = now - (LONGEST_WINDOW if rewards else PROMPTED_WITHIN)
    shown = attribution.showings_of(session, campaign, new, people, since)
    waits = db.has_replicas and rewards.isdisjoint(shown) and _may_wait(campaign, new)
    first = events.first_stand_in() if waits else event_numbers.next_number(session, campaign)
    rows = [_row(e, people[e.named].visitor, number, now) for number, e in enumerate(new, first)]
    for n, slots in shown.items():
        if attribution.was_shown_since(slots, now - PROMPTED_WITHIN):
            rows[n] = rows[n]._replace(prompted=True)
    for n, rewarded in event_rewards.give(session, campaign, new, shown, first).items():
        if rows[n].import_id:
            rows[n] = rows[n]._replace(rewarded=rewarded)
    events.insert(db, seen.origin, rows)
    if not waits:
        event_numbers.count(session, campaign, rows)
    if not db.is_alone:  # last of all, as its locks must not come before the campaign's row
        session.before_commit.append(partial(_confirm, db, campaign, seen.merges, people))


def _may_wait(campaign: Campaign, new: Sequence[Event]) -> bool:
    """Lists go by the row's count to use events at all, and with a seed they must repeat.

    An import comes in full batches, whose rows would be written twice for nothing.
    """
    is_import = any(each.import_id for each in new)
    return campaign.row.events > 0 and campaign.settings.seed is None and not is_import


def _confirm(
    db: Connection, campaign: Campaign, merges: int, people: Mapping[Named, Person]
) -> None:
    """No erasure has begun meanwhile, and no merge that would leave these events behind."""
    campaigns.confirm_revision(db, campaign.row)
    events.await_pauses(db, campaign.row.origin)
    if (row := campaigns.with_all_merges(db, campaign.row)).merges == merges:
        return
    for named, person in visitors.resolve(db, row, campaign.settings, people).items():
        if person.visitor != people[named].visitor:
            raise ConflictError("a visitor has been merged")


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


def _repeat(first: Event | EventRow, again: Event) -> bool | RefusalError:
    """An order's id on each of its lines would otherwise lose all but one, in silence.

    The visitor may differ, as an id can have been merged anew in between.
    """
    if (first.action_id, first.kind) == (again.action_id, again.kind):
        return False
    message = f"event_id {quoted(again.event_id)} is that of an event with another action or kind"
    return RefusalError(StatusCode.ALREADY_EXISTS, message)


def _size(campaign: Campaign, event: Event) -> int:
    """A full batch is two steps, unless it has rewards."""
    is_reward = campaign.settings.worth(event.kind, event.value) is not None
    return costs.ROW * 5 // 3 + is_reward * costs.size(campaign.status.width)


def _need(
    session: Session, campaign: Campaign, sent: Sequence[Event], call: CallState
) -> Need | None:
    """An import mostly waits for PostgreSQL, in which time the main runner can serve others."""
    is_slow = session.db.has_replicas and any(each.import_id for each in sent)
    return Need.OWN_THREAD if is_slow and not session.may_block else None


RECORD = Handler(3, record, _size, _need)
