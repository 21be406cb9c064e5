"""The fit of a campaign's events, in the worker process."""

from collections.abc import Generator, Iterator
from functools import partial

from cobandit_learning.collaborative import fitting
from cobandit_learning.collaborative.events import MOST_EVENTS, Event
from cobandit_learning.features.values import Action
from cobandit_server import codec, limits
from cobandit_server.campaigns import recommender
from cobandit_server.jobs.refit import worker_calls
from cobandit_server.policies.policy import Reader
from cobandit_store import actions, arrays, chunks, events
from cobandit_store.campaigns import CampaignRow
from cobandit_store.chunks import Chunk, Kind
from cobandit_store.connection import Connection
from cobandit_store.recommenders import RecommenderRow

EVENTS_AT_ONCE, ACTIONS_AT_ONCE = 10_000, 200
MOST_CATALOGUE_BYTES = 64 << 20


def fit(db: Connection, row: CampaignRow, last: RecommenderRow) -> Generator[Chunk, None, int]:
    """Yields the new recommender in chunks, and gives their number."""
    read: Reader = partial(worker_calls.read, db)
    may_build_on_last = last.chunks and last.event_erasures == row.event_erasures
    previous = recommender.load(read, last).recommender if may_build_on_last else None
    fitted = fitting.fit(_events(read, row), list(_actions(read, row)), previous)
    data = arrays.pack_named(fitted.arrays())
    yield from chunks.split(Kind.RECOMMENDER, data)
    return chunks.count(data)


def _events(read: Reader, row: CampaignRow) -> list[Event]:
    """The latest that were recorded, in that order."""
    found: list[Event] = []
    until = row.last_event
    while limit := min(MOST_EVENTS - len(found), EVENTS_AT_ONCE):
        if not (page := read(partial(events.up_to, origin=row.origin, until=until, limit=limit))):
            break
        found += recommender.as_events(page)
        until = page[-1].number - 1
    return found[::-1]


def _actions(read: Reader, row: CampaignRow) -> Iterator[Action]:
    """The shared catalogue, and then as many of the tasks' own as there is room for."""
    seen: set[str] = set()
    after, room = ("", ""), MOST_CATALOGUE_BYTES
    while room > 0 and len(seen) < 2 * limits.CATALOGUE.most:
        page = read(partial(actions.every, campaign=row.origin, after=after, limit=ACTIONS_AT_ONCE))
        if not page:
            return
        for _, action_id, wire in page:
            if action_id not in seen:
                seen.add(action_id)
                room -= len(wire)
                yield codec.action("catalogue", wire)
        after = page[-1][:2]
