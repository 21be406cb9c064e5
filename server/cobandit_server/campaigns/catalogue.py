"""A campaign's catalogues in memory: the shared one, and those of the tasks used last."""

import math
import time
from collections import ChainMap
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from cachetools import LRUCache

from cobandit_learning.features.values import Action, Candidates
from cobandit_server import codec
from cobandit_server.refusal import not_now
from cobandit_store import actions
from cobandit_store.actions import SHARED
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection

_MOST_BYTES = 128 << 20  # that tasks' own listings and candidates keep in memory
_OBJECT_BYTES, _VALUE_BYTES = 512, 64  # measured: of a listing or an action, and of a named value
_ABSENT = Action()
_PAGE_BYTES, _LONGEST_PAGE = 1 << 16, 256  # read between two looks at the clock


@dataclass(slots=True)
class _Listing:
    read_to: tuple[int, str] = 1, ""  # a revision and an action id
    actions: dict[str, Action] = field(default_factory=dict)
    values: int = 0
    candidates: Candidates | None = None  # of all that its task is offered


class Catalogue:
    def __init__(self, dimension: int | None) -> None:
        self.changes_read = 0
        self.width = 0  # the numbers that the policy keeps for each action, whatever that has
        self._dimension, self._shared = dimension, _Listing()
        self._own: LRUCache[str, _Listing] = LRUCache(
            _MOST_BYTES, lambda listing: min(self._bytes_of(listing), _MOST_BYTES)
        )
        self._in_use: dict[str, _Listing] = {}  # the last `catch_up`'s, which may not all fit

    @property
    def nbytes(self) -> int:
        return int(self._own.currsize) + self._bytes_of(self._shared)

    def size(self, task: str) -> tuple[int, int]:
        """The actions on offer and their values, as far as they are loaded."""
        shared, own = self._shared, self._in_use.get(task) or self._own.get(task) or _Listing()
        return len(shared.actions) + len(own.actions), shared.values + own.values

    def catch_up(
        self, db: Connection, row: CampaignRow, tasks: Collection[str], seconds: float = math.inf
    ) -> bool:
        """Comes before these tasks' candidates. False if it needs more time."""
        if not tasks:
            return True
        deadline, end = time.perf_counter() + seconds, (row.catalogue_revision + 1, "")
        self._in_use = {task: self._own.get(task) or _Listing((0, "")) for task in tasks}
        listings = {SHARED: self._shared, **self._in_use}
        stale = {task: listing for task, listing in listings.items() if listing.read_to < end}
        if not stale:
            return True
        revisions = [(task, listing.read_to[0] - 1) for task, listing in stale.items()]
        changed = actions.changed_tasks(db, row.origin, revisions)
        for task, listing in stale.items():
            is_whole = task not in changed or self._load(db, row.origin, task, listing, deadline)
            if task != SHARED:
                self._own[task] = listing
            if not is_whole:
                return False
            listing.read_to = max(listing.read_to, end)
        return True

    def candidates(self, task: str, ids: list[str] | None) -> Candidates:
        """An id that it does not have keeps its place, as a candidate without one."""
        own, shared = self._in_use[task], self._shared
        if ids is not None:
            known = ChainMap(own.actions, shared.actions) if own.actions else shared.actions
            found = [known.get(id_, _ABSENT) for id_ in ids]
            return Candidates([each.id for each in found], None, found)
        listing = own if own.actions else shared
        if not listing.actions:
            raise not_now("whole_catalogue: the catalogue has no live action")
        if listing.candidates is None:
            offered = shared.actions | own.actions
            in_order = [offered[id_] for id_ in sorted(offered)]
            listing.candidates = Candidates.of(in_order, reused=True)
        return listing.candidates

    def find(self, task: str, action_id: str) -> Action | None:
        """As far as they are loaded."""
        own = self._in_use.get(task) or _Listing()
        return own.actions.get(action_id) or self._shared.actions.get(action_id)

    def filled(self, task: str, offered: Sequence[Action]) -> Sequence[Action]:
        """Those that have only an id become the catalogue's, unless that is empty."""
        if not self.size(task)[0]:
            return offered
        ids = [each.id for each in offered if each.id and not (each.size or each.available)]
        found = dict(zip(ids, self.candidates(task, ids).actions, strict=True))
        return [found.get(each.id, each) for each in offered]

    def _load(
        self, db: Connection, origin: int, task: str, listing: _Listing, deadline: float
    ) -> bool:
        every = [self._shared, *self._own.values(), *self._in_use.values()]
        for each in every if task == SHARED else [listing]:
            each.candidates = None
        limit = 4
        while page := actions.changes(db, origin, task, listing.read_to, limit):
            for revision, action_id, wire in page:
                if old := listing.actions.pop(action_id, None):
                    listing.values -= old.size
                if wire is not None:
                    action = codec.widened(codec.action("catalogue", wire), self._dimension)
                    listing.actions[action_id] = action
                    listing.values += action.size
                listing.read_to = revision, action_id
                self.changes_read += 1
                if time.perf_counter() > deadline:
                    return False
            if len(page) < limit:
                break
            largest = max(len(change.candidate or b"") for change in page)
            limit = min(1 + _PAGE_BYTES // (1 + largest), _LONGEST_PAGE)
        return True

    def _bytes_of(self, listing: _Listing) -> int:
        offered = len(listing.actions)
        if offered and listing is not self._shared:
            offered += len(self._shared.actions)
        each = _OBJECT_BYTES + 16 * self.width
        return _OBJECT_BYTES + _VALUE_BYTES * listing.values + offered * each
