"""What each visitor has lately done and ignored, for their next list.

`campaign.histories.of(db, campaign.row, [(task, visitor), ...], now)` gives a `History` for each.
Every event that was acknowledged before is in the answer. A server without replicas has a bounded
cache, which the campaign's row keeps right. Among replicas, the row does not tell of each event,
and to ask for news would cost the same round trip as to read them. What was ignored is always read.
"""

from collections import Counter, OrderedDict, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from cobandit_learning.collaborative.events import Event, Visit
from cobandit_learning.features.texts import folded
from cobandit_server.campaigns import visitors
from cobandit_server.campaigns.visitors import Named, Person
from cobandit_server.settings import Settings
from cobandit_store import events, showings
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.events import PastEvent, Visitor

MOST_CACHED = 100_000  # events, of which each visitor counts as one more
MOST_FOLLOWED = 5000  # new events, beyond which it is quicker to start afresh
IGNORED_WITHIN = 30 * 24 * 3600.0  # seconds
_BYTES_EACH = 350  # with short names


class History(NamedTuple):
    key: int  # their `events.visitor_key`
    # Up to `events.MOST_OF_VISITOR`, the oldest first by time. The cache shares this list.
    events: Sequence[PastEvent]
    # For each action, how many of this task's latest slots showed it to them with no positive
    # reward so far. Open ones count, and cancelled ones do not.
    ignored: Mapping[str, int]

    def visit(self, task: str, viewing: Sequence[str] = ()) -> Visit:
        key = str(self.key)
        own = [
            Event(e.task, key, e.action_id, e.kind, e.time, e.value, bool(e.prompted))
            for e in self.events
        ]
        return Visit(task, own, viewing, self.ignored)


STRANGER = History(0, (), {})


class _Cached(NamedTuple):
    merged: int
    events: Sequence[PastEvent]


class Histories:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._cached: OrderedDict[Visitor, _Cached] = OrderedDict()
        self._size = self._last_event = self._removed = 0

    @property
    def nbytes(self) -> int:
        return self._size * _BYTES_EACH

    def of(
        self, db: Connection, campaign: CampaignRow, named: Sequence[Named], now: float
    ) -> list[History]:
        """One for each task and visitor's id, in order. Someone unknown has an empty one."""
        self._catch_up(db, campaign)
        people = visitors.resolve(db, campaign, self._settings, named)
        done = self._events(db, campaign, list(people.values()))
        ids = {(task, id_) for (task, _), person in people.items() for id_ in person.ids}
        in_vain: dict[Named, list[str]] = defaultdict(list)
        for task, id_, action_id in showings.in_vain(db, campaign, ids, now - IGNORED_WITHIN):
            in_vain[task, id_].append(action_id)
        found = {
            (task, id_): History(
                events.visitor_key(*person.visitor),
                done[person.visitor],
                Counter([action_id for own in person.ids for action_id in in_vain[task, own]]),
            )
            for (task, id_), person in people.items()
        }
        return [found[each] for each in named]

    def had(
        self, db: Connection, campaign: CampaignRow, named: Named, kinds: Iterable[str]
    ) -> set[str]:
        """The actions with which they have ever had an event of these kinds, in any spelling."""
        self._catch_up(db, campaign)
        [person] = visitors.resolve(db, campaign, self._settings, [named]).values()
        [latest] = self._events(db, campaign, [person]).values()
        pairs = [(each.action_id, each.kind) for each in latest]
        if len(latest) == events.MOST_OF_VISITOR:
            pairs = events.had(db, campaign.origin, person.visitor)
        wanted = set(map(folded, kinds))
        return {action_id for action_id, kind in pairs if folded(kind) in wanted}

    def _catch_up(self, db: Connection, campaign: CampaignRow) -> None:
        last, removed = campaign.last_event, campaign.last_event - campaign.events
        if removed != self._removed or last - self._last_event > MOST_FOLLOWED:
            self._cached.clear()
            self._size = 0
        if self._cached and last > self._last_event:
            for visitor in events.visitors_between(db, campaign.origin, self._last_event, last):
                self._drop(visitor)
        self._last_event, self._removed = last, removed

    def _events(
        self, db: Connection, campaign: CampaignRow, people: Sequence[Person]
    ) -> Mapping[Visitor, Sequence[PastEvent]]:
        if db.has_replicas:
            return events.histories(db, campaign.origin, [each.visitor for each in people])
        found: dict[Visitor, Sequence[PastEvent]] = {}
        missing: dict[Visitor, int] = {}
        for visitor, _, merged in people:
            if (cached := self._cached.get(visitor)) and cached.merged == merged:
                self._cached.move_to_end(visitor)
                found[visitor] = cached.events
            else:
                missing[visitor] = merged
        for visitor, own in events.histories(db, campaign.origin, missing).items():
            self._drop(visitor)
            found[visitor], self._cached[visitor] = own, _Cached(missing[visitor], own)
            self._size += 1 + len(own)
        while self._size > MOST_CACHED:
            self._drop(next(iter(self._cached)))
        return found

    def _drop(self, visitor: Visitor) -> None:
        if cached := self._cached.pop(visitor, None):
            self._size -= 1 + len(cached.events)
