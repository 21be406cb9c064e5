"""What visitors do, whether or not it was shown to them."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from datetime import UTC, datetime, timedelta
from functools import partial

from cobandit.v1 import events_pb2
from cobandit_client.batch import Batch
from cobandit_client.call import Call, Listing, read_counted, read_nothing
from cobandit_client.cursor import Cursor, from_cursor
from cobandit_client.errors import CobanditError, mistyped
from cobandit_client.ids import new_request_id
from cobandit_client.records import read_alike
from cobandit_client.values import Id, count, identifier, number, text

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class Event:
    """Something that a visitor did with an action. Its `kind` is any name, such as "purchase"."""

    task: Id
    visitor: Id
    action_id: Id
    kind: str
    # With a time zone. Unset, or in the future, it is now.
    time: datetime | None = None
    # An amount, such as the price paid.
    value: float | None = None
    # Unique in the task. An export always has one.
    event_id: Id | None = None
    _: KW_ONLY
    # In an export: its place among the campaign's events, in the order of their recording.
    number: int = 0


def record_events(
    campaign: str, events: Iterable[Event | bytes], *, import_id: Id = ""
) -> Call[list[bool | CobanditError]]:
    """Record up to 1,000 events. Each gets True, False if the campaign had it, or its error.

    They may come late, in any order, and for actions that are not in the catalogue yet. An event
    counts once by its `event_id` or, without one, by all its fields. One that has no `time` either
    is a new event in each call, and the client's own retries count it once.

    `import_id` is stored with them, so that `forget` can erase one import.
    """
    message = events_pb2.RecordEventsRequest(campaign=text("campaign", campaign))
    message.import_id = identifier("import_id", import_id)
    batch = Batch[bool](message, "events", events, _encode_event, read_counted)
    return Call("RecordEvents", batch.request, batch.results, slow=bool(message.import_id))


def merge_visitors(campaign: str, task: Id, visitor: Id, into: Id) -> Call[None]:
    """Make `visitor` become `into`, as when a guest logs in. Calling it again is always safe.

    Later events and lists under the old id are those of `into` too. If the guest then logs in to
    another account, the first keeps the events so far, and the second gets those that follow.
    """
    message = events_pb2.MergeVisitorsRequest(
        campaign=text("campaign", campaign),
        task=identifier("task", task),
        visitor=identifier("visitor", visitor),
        into=identifier("into", into),
    )
    return Call("MergeVisitors", message, read_nothing)


def export_events(
    campaign: str, *, after: int = 0, cursor: Cursor | None = None, accept_loss: bool = False
) -> Listing[Event]:
    """Every event whose `number` is above `after`, in the order of their recording.

    A `cursor` goes on where it was last used, as in `export_log`. Unlike `after`, it notices if
    retention or a restored backup has taken events.
    """
    message = events_pb2.ExportEventsRequest(
        campaign=text("campaign", campaign), after=count("after", after, bits=64)
    )
    listing = Listing("ExportEvents", message, lambda p: map(partial(read_alike, Event), p.events))
    return from_cursor(listing, cursor, accept_loss)


def _encode_event(event: Event | bytes) -> bytes:
    if isinstance(event, bytes):  # as the import of a file has encoded it
        return event
    if not isinstance(event, Event):
        raise mistyped("an event", "an Event", event)
    message = events_pb2.Event(
        task=identifier("task", event.task),
        visitor=identifier("visitor", event.visitor),
        action_id=identifier("action_id", event.action_id),
        kind=text("kind", event.kind),
    )
    if event.time is not None:
        since = _since_1970(event.time)
        message.time.seconds = since.days * 86_400 + since.seconds
        message.time.nanos = since.microseconds * 1000
    if event.value is not None:
        message.value = number("value", event.value)
    given = "" if event.event_id is None else identifier("event_id", event.event_id)
    # With neither an id nor a time, a retry would be a second event.
    message.event_id = new_request_id() if not given and event.time is None else given
    return message.SerializeToString()


def _since_1970(time: object) -> timedelta:
    """A local time that is taken for UTC could put an event before the list that prompted it."""
    if not isinstance(time, datetime) or time.tzinfo is None:
        raise mistyped("time", "a datetime with a time zone, such as datetime.now(UTC)", time)
    return time - _EPOCH
