"""The fit of a campaign's events, in the worker process."""

from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from functools import cache, partial
from itertools import chain

from cobandit_learning.collaborative import fitting
from cobandit_learning.collaborative.events import MOST_EVENTS, Event
from cobandit_learning.features.values import Action
from cobandit_server import codec
from cobandit_server.campaigns import recommender
from cobandit_server.jobs.refit import worker_calls
from cobandit_server.policies.policy import Reader
from cobandit_store import actions, arrays, chunks, events
from cobandit_store.campaigns import CampaignRow
from cobandit_store.chunks import Chunk, Kind
from cobandit_store.connection import Connection
from cobandit_store.recommenders import RecommenderRow

EVENTS_AT_ONCE, ACTIONS_AT_ONCE = 10_000, 200
MOST_ACTIONS, SAMPLED_ACTIONS = 100_000, 30_000  # that a fit decodes, and the sample among them
MOST_CATALOGUE_BYTES = 64 << 20


def fit(db: Connection, row: CampaignRow, last: RecommenderRow) -> Generator[Chunk, None, int]:
    """Yields the new recommender in chunks, and gives their number."""
    read: Reader = partial(worker_calls.read, db)
    may_build_on_last = last.chunks and last.event_erasures == row.event_erasures
    previous = recommender.load(read, last).recommender if may_build_on_last else None
    latest = _events(read, row)
    fitted = fitting.fit(latest, list(_actions(read, row, latest)), previous)
    data = arrays.pack_named(fitted.arrays())
    yield from chunks.split(Kind.RECOMMENDER, data)
    return chunks.count(data)


def _events(read: Reader, row: CampaignRow) -> list[Event]:
    """The latest that were recorded, in that order. Equal names share one string."""
    found: list[Event] = []
    until, shared = row.last_event, cache(str)
    key = cache(lambda scope, id_: str(events.visitor_key(scope, id_)))
    while limit := min(MOST_EVENTS - len(found), EVENTS_AT_ONCE):
        page = read(partial(events.columns_up_to, origin=row.origin, until=until, limit=limit))
        if not page:
            break
        numbers, tasks, scopes, ids, action_ids, kinds, times, values, prompted = page
        names = (
            map(shared, tasks),
            map(key, scopes, ids),
            map(shared, action_ids),
            map(shared, kinds),
        )
        found += map(Event._make, zip(*names, times, values, map(bool, prompted), strict=True))
        until = numbers[-1] - 1
    return found[::-1]


def _actions(read: Reader, row: CampaignRow, latest: Sequence[Event]) -> Iterator[Action]:
    """All, unless they are too many. Then those with most events, and an even sample of the rest.

    A fit needs the others only to tell how rare each feature is, and how well it usually sells.
    """
    size = read(partial(actions.count, campaign=row.origin, task=actions.SHARED))
    step = 1 if size <= MOST_ACTIONS else -(-size // SAMPLED_ACTIONS)
    counts = Counter(event.action_id for event in latest if step > 1)
    known = dict(counts.most_common(MOST_ACTIONS - SAMPLED_ACTIONS))
    seen: set[str] = set()
    room = MOST_CATALOGUE_BYTES
    for n, (_, action_id, wire) in enumerate(chain.from_iterable(_pages(read, row))):
        if (n % step == 0 or action_id in known) and action_id not in seen:
            seen.add(action_id)
            yield codec.action("catalogue", wire)
            if (room := room - len(wire)) <= 0 or len(seen) == 2 * MOST_ACTIONS:
                return


def _pages(read: Reader, row: CampaignRow) -> Iterator[list[tuple[str, str, bytes]]]:
    """The shared catalogue, and then the tasks' own."""
    after = "", ""
    while page := read(
        partial(actions.every, campaign=row.origin, after=after, limit=ACTIONS_AT_ONCE)
    ):
        yield page
        after = page[-1][:2]
