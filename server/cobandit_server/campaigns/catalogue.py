"""A campaign's catalogues in memory: the shared one, and those of the tasks used last."""

import math
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress, repeat

import numpy as np
from cachetools import LRUCache

from cobandit_learning.features.listing import Listing
from cobandit_learning.features.order import RETIRED, Order
from cobandit_learning.features.shelf import ABSENT, ACTION_BYTES, VALUE_BYTES, Shelf
from cobandit_learning.features.values import Action, Candidates
from cobandit_server import limits
from cobandit_server.campaigns import shelving
from cobandit_server.refusal import not_now
from cobandit_store import actions
from cobandit_store.actions import SHARED, ActionRow
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection

_MOST_BYTES = 128 << 20  # that tasks' own catalogues and listings keep in memory
_MOST_WASTED = 16 << 20  # bytes, beyond as many again as are in use
_MOST_LATER = 20_000  # changes, or as many as there were actions, after which it is read anew
_MOST_DECODED = 50_000  # actions of a catalogue that is never scored whole
_PAGE_BYTES, _LONGEST_PAGE = 1 << 17, 500  # read between two looks at the clock


@dataclass(slots=True)
class _Part:
    """The shared catalogue, or a task's own."""

    read_to: tuple[int, str]  # a revision and an action id
    # Of a task's live actions. Of the shared ones, those that have been asked for by id.
    slots: dict[str, int] = field(default_factory=dict)
    feature_names: dict[str, str] = field(default_factory=dict)
    values: int = 0  # of a task's
    listing: Listing | None = None  # of all that its task is offered
    upon: Order | None = None  # the shared order that the listing was made from
    is_doubtful: bool = False  # its task may have been erased


class Catalogue:
    last_listing: Listing | None
    _in_use: dict[str, _Part]  # the last `catch_up`'s, which may not all fit in `_own`

    def __init__(self, dimension: int | None) -> None:
        self.changes_read = 0
        self.width = 0  # the numbers that the policy keeps for each action, whatever that has
        self.dimension = dimension
        self._clear()

    @property
    def nbytes(self) -> int:
        return self._shelf.nbytes + int(self._own.currsize) + 16 * self.width * self._order.count

    def size(self, task: str) -> tuple[int, int]:
        """The actions on offer and their values, or none until the shared ones are loaded."""
        own = self._in_use.get(task) or self._own.get(task)
        if own is None:
            return self._order.count, self._values
        return self._order.count + len(own.slots), self._values + own.values

    def doubt_tasks(self) -> None:
        """An erasure removes a task's actions without a revision of the catalogue."""
        for own in *self._own.values(), *self._in_use.values():
            own.is_doubtful = True

    def catch_up(
        self, db: Connection, row: CampaignRow, tasks: Collection[str], seconds: float = math.inf
    ) -> bool:
        """Comes before these tasks' candidates. False if it needs more time."""
        if not tasks:
            return True
        deadline, end = time.perf_counter() + seconds, (row.catalogue_revision + 1, "")
        before, kept = self._in_use, self._own
        self._in_use = {t: before.get(t) or kept.get(t) or _Part((1, "")) for t in tasks}
        if self._order.count > limits.SCORED:
            self._shelf.keep_decoded(_MOST_DECODED)
        parts = self._shared, *self._in_use.values()
        if all(part.read_to >= end and not part.is_doubtful for part in parts):
            return True
        return in_time(self._reading(db, row), deadline)

    def listing(self, task: str) -> Listing:
        own = self._in_use[task]
        part = own if own.slots else self._shared
        if part.listing is None or part.upon is not self._order:
            order = self._order.changed(own.slots) if own.slots else self._order
            if not order.count:
                raise not_now("whole_catalogue: the catalogue has no live action")
            names = self._shared.feature_names | part.feature_names
            part.listing = Listing(self._shelf, order, self._values_of(order), names)
            part.upon = self._order
        self.last_listing = part.listing
        return part.listing

    def candidates(self, task: str, ids: list[str]) -> Candidates:
        """An id that it does not have keeps its place, as a candidate without one."""
        found = list(map(self._shelf.decoded.__getitem__, self._slots(self._in_use[task], ids)))
        return Candidates([each.id for each in found], None, found)

    def find(self, task: str, action_id: str) -> Action | None:
        """As far as they are loaded."""
        [slot] = self._slots(self._in_use.get(task) or _Part((1, "")), [action_id])
        return None if slot == ABSENT else self._shelf.decoded[slot]

    def filled(self, task: str, offered: Sequence[Action]) -> Sequence[Action]:
        """Those that have only an id become the catalogue's, unless that is empty."""
        if not self.size(task)[0]:
            return offered
        ids = [each.id for each in offered if each.id and not (each.size or each.available)]
        found = dict(zip(ids, self.candidates(task, ids).actions, strict=True))
        return [found.get(each.id, each) for each in offered]

    def _clear(self, in_use: Iterable[str] = ()) -> None:
        self._shelf = Shelf(shelving.decoder(self.dimension))
        self._order, self._values, self._first_values = Order(self._shelf.ids.array), 0, 0
        self._shared = _Part((0, ""))
        self.last_listing = None
        self._first_revision: int | None = None  # the catalogue's, as its first slots were begun
        self._own: LRUCache[str, _Part] = LRUCache(_MOST_BYTES, self._bytes_of)
        self._in_use = {task: _Part((1, "")) for task in in_use}

    def _slots(self, own: _Part, ids: list[str]) -> list[int]:
        known = self._shared.slots
        if new := [id_ for id_ in ids if id_ not in known]:
            places = self._order.places_of_ids(np.array(new, object))
            slots = self._order.slots(places[places >= 0])
            known.update(zip(compress(new, places >= 0), slots.tolist(), strict=True))
        found = map(known.get, ids, repeat(ABSENT))
        return list(map(own.slots.get, ids, found) if own.slots else found)

    def _reading(self, db: Connection, row: CampaignRow) -> Iterator[None]:
        """Any step may be its last."""
        end = row.catalogue_revision + 1, ""
        if not self._shared.read_to[0]:
            yield from self._reading_first(db, row)
        for task, own in self._in_use.items():
            if own.is_doubtful and not _is_whole(db, row.origin, task, own):
                self._in_use[task] = self._own[task] = _Part((1, ""))
            own.is_doubtful = False
        parts = {SHARED: self._shared, **self._in_use}
        stale = {task: part for task, part in parts.items() if part.read_to < end}
        revisions = [(task, part.read_to[0] - 1) for task, part in stale.items()]
        changed = actions.changed_tasks(db, row.origin, revisions)
        for task, part in stale.items():
            for _ in self._reading_changes(db, row.origin, task, part) if task in changed else ():
                if self._is_untidy():
                    self._clear(list(self._in_use))
                    yield from self._reading(db, row)
                    return
                yield
            part.read_to = max(part.read_to, end)
            if task != SHARED:
                self._own[task] = part

    def _reading_first(self, db: Connection, row: CampaignRow) -> Iterator[None]:
        """By id, so that they need no sorting. What changes meanwhile is read again after."""
        shelf, shared = self._shelf, self._shared
        if self._first_revision is None:
            self._first_revision = row.catalogue_revision
        for page in _pages(lambda n: actions.by_id(db, row.origin, shared.read_to[1], n)):
            shelving.put(shelf, page, shared.feature_names)
            shared.read_to = 0, page[-1].action_id
            yield
        self._order, shared.read_to = Order(shelf.ids.array), (self._first_revision + 1, "")
        self._values = self._first_values = shelf.values
        self.changes_read += 1

    def _reading_changes(
        self, db: Connection, origin: int, task: str, part: _Part
    ) -> Iterator[None]:
        for page in _pages(lambda n: actions.changes(db, origin, task, part.read_to, n)):
            slots = dict.fromkeys([each.action_id for each in page], RETIRED)
            slots |= shelving.put(self._shelf, page, part.feature_names)
            if task == SHARED:
                self._change_shared(slots)
            else:
                self._change_own(part, slots)
                self._own[task] = part
            part.read_to, part.listing = (page[-1].revision, page[-1].action_id), None
            self.changes_read += 1
            yield

    def _change_shared(self, slots: dict[str, int]) -> None:
        self._order = self._order.changed(slots)
        self._values = self._values_of(self._order)
        for id_ in slots:
            self._shared.slots.pop(id_, None)

    def _change_own(self, own: _Part, slots: dict[str, int]) -> None:
        sizes = self._shelf.sizes.array
        for id_, slot in slots.items():
            if id_ in own.slots:
                own.values -= sizes.item(own.slots.pop(id_))
            if slot != RETIRED:
                own.slots[id_] = slot
                own.values += sizes.item(slot)

    def _values_of(self, order: Order) -> int:
        sizes = self._shelf.sizes.array
        return self._first_values + int(sizes[order.later].sum() - sizes[order.hidden].sum())

    def _is_untidy(self) -> bool:
        """Whether reading it all again now costs less than keeping what has come and gone."""
        if len(self._order.later) > max(len(self._order.first), _MOST_LATER):
            return True
        own = sum([_decoded_bytes(len(each.slots), each.values) for each in self._in_use.values()])
        used = _decoded_bytes(self._order.count, self._values) + own + self._own.currsize
        return _decoded_bytes(len(self._shelf), self._shelf.values) > 2 * used + _MOST_WASTED

    def _bytes_of(self, own: _Part) -> int:
        offered = len(own.slots) and len(own.slots) + self._order.count
        listed = 16 * (1 + self.width) * offered * (offered <= limits.SCORED)
        return min(_decoded_bytes(1 + len(own.slots), own.values) + listed, _MOST_BYTES)


def in_time(steps: Iterable[None], deadline: float) -> bool:
    """Whether they were all taken."""
    return all(time.perf_counter() <= deadline for _ in steps)


def _decoded_bytes(count: int, values: int) -> int:
    return ACTION_BYTES * count + VALUE_BYTES * values


def _is_whole(db: Connection, origin: int, task: str, own: _Part) -> bool:
    """Whether the store still has all that has been read of a task's catalogue."""
    return not own.slots or actions.count_before(db, origin, task, own.read_to[0]) == len(own.slots)


def _pages(read: Callable[[int], list[ActionRow]]) -> Iterator[list[ActionRow]]:
    limit = 4
    while page := read(limit):
        yield page
        if len(page) < limit:
            return
        largest = max([len(each.candidate or b"") for each in page])
        limit = min(1 + _PAGE_BYTES // (1 + largest), _LONGEST_PAGE)
