"""A campaign's recommender in memory: the last fit, and the events that have come since."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from cobandit_learning.collaborative import fitting
from cobandit_learning.collaborative.events import Event
from cobandit_learning.collaborative.recommender import Recommender
from cobandit_server.costs import Need
from cobandit_server.policies.policy import Reader
from cobandit_store import arrays, chunks, events, recommenders
from cobandit_store.campaigns import CampaignRow
from cobandit_store.chunks import Kind
from cobandit_store.connection import Connection
from cobandit_store.errors import ConflictError
from cobandit_store.events import EventRow
from cobandit_store.recommenders import RecommenderRow

MOST_CHUNKS_IN_PLACE = 2  # that are loaded between calls. More take a thread of their own
OBSERVED_AT_ONCE = 1000  # events
MOST_AWAITED = 10_000  # events. A call does not wait for more, as in the middle of an import


@dataclass(slots=True)
class Loaded:
    recommender: Recommender
    epoch: int
    last_event: int  # that it has observed

    def observe_some(self, db: Connection, row: CampaignRow) -> None:
        found = events.after(db, row.origin, self.last_event, OBSERVED_AT_ONCE)
        self.recommender.observe(as_events(found))
        last = found[-1].number if found else 0
        self.last_event = last if len(found) == OBSERVED_AT_ONCE else max(last, row.last_event)


# By origin, so that they outlast a campaign's object.
LoadedRecommenders = dict[int, Loaded]


def as_events(rows: Iterable[EventRow]) -> list[Event]:
    return [
        Event(r.task, str(r.visitor_key), r.action_id, r.kind, r.time, r.value, bool(r.prompted))
        for r in rows
    ]


def load(read: Reader, stored: RecommenderRow) -> Loaded:
    """Before the first fit it knows nothing, but histories and popularity already count."""
    if not stored.chunks:
        return Loaded(fitting.fit([], []), stored.epoch, stored.last_event)
    data = b"".join([read(partial(_chunk, stored, n)) for n in range(stored.chunks)])
    return Loaded(Recommender.restored(arrays.unpack_named(data)), stored.epoch, stored.last_event)


def get_ready(
    db: Connection, row: CampaignRow, loaded: LoadedRecommenders, until: int, *, may_block: bool
) -> Need | None:
    """What is missing for it to know the events up to this number.

    While a large fit is being loaded, the one before it answers.
    """
    own, until = loaded.get(row.origin), min(until, row.last_event)  # which may have gone back
    if own is None or own.epoch < row.recommender:
        stored = recommenders.find(db, row.origin)
        if may_block or stored.chunks <= MOST_CHUNKS_IN_PLACE:
            own = loaded[row.origin] = load(lambda query: query(db), stored)
        elif own is None:
            return Need.RECOMMENDER
    if own.last_event < row.last_event:
        own.observe_some(db, row)
    while may_block and 0 < until - own.last_event <= MOST_AWAITED:
        own.observe_some(db, row)
    return Need.ANOTHER_TURN if 0 < until - own.last_event <= MOST_AWAITED else None


def _chunk(stored: RecommenderRow, position: int, db: Connection) -> bytes:
    if (data := chunks.find(db, Kind.RECOMMENDER, stored.origin, stored.epoch, position)) is None:
        raise ConflictError("a later fit of the events has been published")
    return data
