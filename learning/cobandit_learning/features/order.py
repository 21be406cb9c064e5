"""A catalogue in the order of its ids, as the slots of a shelf that hold its actions."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cobandit_learning.arrays import Indices, found_in

Ids = NDArray[np.object_]

RETIRED = -1  # in place of a slot
_NONE = np.zeros(0, np.intp)


class Order:
    """The shelf's first slots, which are sorted, and the changes since. It never changes itself.

    So a change costs no pass over the catalogue, and tasks that differ a little share the rest.
    """

    def __init__(
        self,
        first: Ids,
        hidden: Indices = _NONE,
        later: tuple[Ids, Indices, Indices] = (np.zeros(0, object), _NONE, _NONE),
    ) -> None:
        self.first = first
        self.hidden = hidden  # those of the first slots that no longer count, ascending
        # Of the later ones, by id: their ids, their slots, and how many first slots precede each.
        self._ids, self.later, self._after = later
        self.count = len(first) - len(hidden) + len(self.later)
        self._gaps = self._after - hidden.searchsorted(self._after)
        self.later_places = self._gaps + np.arange(len(self.later))

    def changed(self, slots: Mapping[str, int]) -> Order:
        """Each id is now at this slot, or `RETIRED`."""
        ids = np.array(sorted(slots), object)
        new = np.array([slots[id_] for id_ in ids], np.intp)
        first, replaced = found_in(self.first, ids), found_in(self._ids, ids)
        first = first[(first >= 0) & (found_in(self.hidden, first) < 0)]
        hidden = np.insert(self.hidden, self.hidden.searchsorted(first), first)
        ids, new = ids[new != RETIRED], new[new != RETIRED]
        before = self._ids, self.later, self._after
        kept = [np.delete(each, replaced[replaced >= 0]) for each in before]
        at, added = kept[0].searchsorted(ids), (ids, new, self.first.searchsorted(ids))
        one, two, three = (np.insert(old, at, more) for old, more in zip(kept, added, strict=True))
        return Order(self.first, hidden, (one, two, three))

    def arranged(self, by_slot: NDArray[Any]) -> NDArray[Any]:
        """An entry for each place. It may be a view."""
        found = by_slot[: len(self.first)]
        if self._only_replaces:
            found = found.copy() if len(self.hidden) else found
            found[self.hidden] = by_slot[self.later]
            return found
        return np.insert(np.delete(found, self.hidden), self._gaps, by_slot[self.later])

    def slots(self, places: Indices) -> Indices:
        ranks = places - self.later_places.searchsorted(places)  # among the first that count
        slots = ranks + self._ranks_of_hidden.searchsorted(ranks, "right")
        later = found_in(self.later_places, places)
        slots[later >= 0] = self.later[later[later >= 0]]
        return np.asarray(slots)

    def places_of_ids(self, ids: Ids) -> Indices:
        """-1 for each that it lacks."""
        places, later = self.places_of_first(found_in(self.first, ids)), found_in(self._ids, ids)
        places[later >= 0] = self.later_places[later[later >= 0]]
        return places

    def places_of_slots(self, slots: Indices) -> Indices:
        places = self.places_of_first(np.where(slots < len(self.first), slots, -1))
        later = found_in(self.later[self._by_slot], slots)
        places[later >= 0] = self.later_places[self._by_slot[later[later >= 0]]]
        return places

    def places_of_first(self, slots: Indices) -> Indices:
        places = slots - self.hidden.searchsorted(slots) + self._after.searchsorted(slots, "right")
        return np.where((slots < 0) | (found_in(self.hidden, slots) >= 0), -1, places)

    @cached_property
    def _only_replaces(self) -> bool:
        return np.array_equal(self.hidden, self.later_places)

    @cached_property
    def _ranks_of_hidden(self) -> Indices:
        return self.hidden - np.arange(len(self.hidden))

    @cached_property
    def _by_slot(self) -> Indices:
        return self.later.argsort()
