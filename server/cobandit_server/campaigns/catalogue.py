"""A campaign's catalogues in memory: the shared one, and those of the tasks used last."""

import math
import time
from collections import ChainMap, OrderedDict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cobandit_learning.features.values import Action, Candidates
from cobandit_server import features
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.refusal import not_found, not_now
from cobandit_store import actions
from cobandit_store.actions import SHARED
from cobandit_store.connection import Connection

_MOST_BYTES = 64 << 20  # that tasks' own listings and candidates keep in memory
_OBJECT_BYTES, _VALUE_BYTES = 512, 64  # measured: of a listing or an action, and of a named value
_PAGE_BYTES, _LONGEST_PAGE = 1 << 16, 256  # read between two looks at the clock


@dataclass(slots=True)
class _Listing:
    read_to: tuple[int, str] = 1, ""  # a revision and an action id
    actions: dict[str, Action] = field(default_factory=dict)
    values: int = 0
    candidates: Candidates | None = None  # of all that its task is offered
    nbytes: int = 0  # 0 until it is first whole


class Catalogue:
    def __init__(self, campaign: Campaign) -> None:
        self._campaign = campaign
        self._shared = _Listing()
        self._own: OrderedDict[str, _Listing] = OrderedDict()
        self._own_bytes = 0
        self.changes_read = 0

    @property
    def nbytes(self) -> int:
        return self._own_bytes + self._bytes_of(self._shared)

    def size(self, task: str) -> tuple[int, int]:
        """The actions on offer and their values, as far as they are loaded."""
        shared, own = self._shared, self._own.get(task)
        if own is None:
            return len(shared.actions), shared.values
        return len(shared.actions) + len(own.actions), shared.values + own.values

    def catch_up(self, db: Connection, tasks: Collection[str], seconds: float = math.inf) -> bool:
        """Comes before these tasks' candidates. False if it needs more time."""
        deadline, row = time.perf_counter() + seconds, self._campaign.row
        end = row.catalogue_revision + 1, ""
        if self._shared.read_to >= end and all(self._touch(task, end) for task in tasks):
            return True
        listings = {task: self._own.pop(task, _Listing()) for task in tasks}
        self._make_room()
        self._own.update(listings)
        listings[SHARED] = self._shared
        stale = {task: listing for task, listing in listings.items() if listing.read_to < end}
        revisions = [(task, listing.read_to[0] - 1) for task, listing in stale.items()]
        changed = actions.changed_tasks(db, row.origin, revisions)
        for task, listing in stale.items():
            if task in changed and not self._load(db, task, listing, deadline):
                return False
            listing.read_to = max(listing.read_to, end)
        for task in tasks:
            before, listings[task].nbytes = listings[task].nbytes, self._bytes_of(listings[task])
            self._own_bytes += listings[task].nbytes - before
        return True

    def candidates(self, task: str, ids: list[str] | None) -> Candidates:
        own, shared = self._own[task], self._shared
        if ids is not None:
            known = ChainMap(own.actions, shared.actions) if own.actions else shared.actions
            try:
                return Candidates(ids, None, list(map(known.__getitem__, ids)))
            except KeyError as missing:
                raise not_found("catalogue action", missing.args[0]) from None
        listing = own if own.actions else shared
        if not listing.actions:
            raise not_now("whole_catalogue: the catalogue has no live action")
        if listing.candidates is None:
            offered = shared.actions | own.actions
            in_order = [offered[id_] for id_ in sorted(offered)]
            listing.candidates = Candidates.of(in_order, reused=True)
        return listing.candidates

    def filled(self, task: str, offered: Sequence[Action]) -> Sequence[Action]:
        """Those that have only an id become the catalogue's, unless that is empty."""
        ids = [
            each.id for each in offered if each.id and each.vector is None and not each.named.names
        ]
        if not self.size(task)[0]:
            return offered
        found = dict(zip(ids, self.candidates(task, ids).actions, strict=True))
        return [found.get(each.id, each) for each in offered]

    def _touch(self, task: str, end: tuple[int, str]) -> bool:
        """Marks the task's as just used, and says whether it is up to date."""
        own = self._own.get(task)
        if own is None or own.read_to < end or not own.nbytes:
            return False
        self._own.move_to_end(task)
        return True

    def _load(self, db: Connection, task: str, listing: _Listing, deadline: float) -> bool:
        for each in [self._shared, *self._own.values()] if task == SHARED else [listing]:
            each.candidates = None
        limit = 4
        while page := actions.changes(db, self._campaign.row.origin, task, listing.read_to, limit):
            for revision, action_id, wire in page:
                if old := listing.actions.pop(action_id, None):
                    listing.values -= _values(old)
                if wire is not None:
                    listing.actions[action_id] = self._action(wire)
                    listing.values += _values(listing.actions[action_id])
                listing.read_to = revision, action_id
                self.changes_read += 1
                if time.perf_counter() > deadline:
                    return False
            if len(page) < limit:
                break
            largest = max(len(change.candidate or b"") for change in page)
            limit = min(1 + _PAGE_BYTES // (1 + largest), _LONGEST_PAGE)
        return True

    def _action(self, wire: bytes) -> Action:
        action, dimension = (
            features.action("catalogue", wire),
            self._campaign.settings.dimension or 0,
        )
        if action.vector is not None and len(action.vector) < dimension:  # since a rebuild
            return replace(
                action, vector=np.pad(action.vector, (0, dimension - len(action.vector)))
            )
        return action

    def _make_room(self) -> None:
        if self._own_bytes > _MOST_BYTES:
            for task in [task for task, listing in self._own.items() if listing.nbytes]:
                self._own_bytes -= self._own.pop(task).nbytes
                if self._own_bytes <= 0.9 * _MOST_BYTES:
                    return

    def _bytes_of(self, listing: _Listing) -> int:
        offered = len(listing.actions)
        if offered and listing is not self._shared:
            offered += len(self._shared.actions)
        encoded = offered and 16 * self._campaign.policy.encoded_width()
        return _OBJECT_BYTES + _VALUE_BYTES * listing.values + offered * (_OBJECT_BYTES + encoded)


def _values(action: Action) -> int:
    return len(action.named.names if action.vector is None else action.vector)
