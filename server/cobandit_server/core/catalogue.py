"""A campaign's catalogues in memory: the shared one, and those of the tasks used last."""

from collections import OrderedDict
from collections.abc import Collection
from dataclasses import dataclass, field

from cobandit_learning.request import Action, Candidates
from cobandit_server import inputs
from cobandit_server.core.campaign import Campaign
from cobandit_server.refusal import not_found, not_now
from cobandit_store import actions
from cobandit_store.actions import SHARED
from cobandit_store.connection import Connection

_MOST_CELLS = 1 << 23  # that tasks' own shelves and candidates keep in memory
_SHELF_CELLS = 64  # an empty shelf, in the same unit


@dataclass(slots=True)
class _Shelf:
    revision: int = 0
    actions: dict[str, Action] = field(default_factory=dict)
    candidates: Candidates | None = None  # of all that its task is offered
    cells: int = 0


class Catalogue:
    def __init__(self, campaign: Campaign) -> None:
        self._campaign = campaign
        self._shared = _Shelf()
        self._own: OrderedDict[str, _Shelf] = OrderedDict()
        self._cells = 0

    def catch_up(self, db: Connection, tasks: Collection[str]) -> None:
        """Comes before these tasks' candidates."""
        while self._cells > _MOST_CELLS:
            self._cells -= self._own.popitem(last=False)[1].cells
        shelves = {task: self._own.pop(task, _Shelf()) for task in tasks}
        self._own.update(shelves)
        shelves[SHARED] = self._shared
        revision = self._campaign.row.catalogue_revision
        stale = [(task, s.revision) for task, s in shelves.items() if s.revision < revision]
        changed = set()
        for task, action_id, wire in actions.changed_after(db, self._campaign.id, stale):
            changed.add(task)
            if wire is None:
                shelves[task].actions.pop(action_id, None)
            else:
                shelves[task].actions[action_id] = inputs.action("catalogue", wire)
        for task in changed:
            for shelf in [self._shared, *self._own.values()] if task == SHARED else [shelves[task]]:
                shelf.candidates = None
        for task, shelf in shelves.items():
            shelf.revision = revision
            if task != SHARED:
                self._measure(shelf)

    def candidates(self, task: str, ids: list[str] | None) -> Candidates:
        own, shared = self._own[task], self._shared
        if ids is not None:
            found = [own.actions.get(id_) or shared.actions.get(id_) for id_ in ids]
            if None in found:
                raise not_found("catalogue action", ids[found.index(None)])
            return Candidates(ids, None, list(filter(None, found)))
        shelf = own if own.actions else shared
        if not shelf.actions:
            raise not_now("whole_catalogue: the catalogue has no live action")
        if shelf.candidates is None:
            offered = shared.actions | own.actions
            in_order = [offered[id_] for id_ in sorted(offered)]
            shelf.candidates = Candidates.of(in_order, reused=True)
        return shelf.candidates

    def _measure(self, shelf: _Shelf) -> None:
        offered = len(shelf.actions) and len(shelf.actions) + len(self._shared.actions)
        dimension = self._campaign.policy.status().dimension
        cells = _SHELF_CELLS + offered * (_SHELF_CELLS + 2 * dimension)
        self._cells += cells - shelf.cells
        shelf.cells = cells
