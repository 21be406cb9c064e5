"""What one task is offered of the catalogues, without a copy of them."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property, partial
from weakref import WeakKeyDictionary

import numpy as np

from cobandit_learning.arrays import Indices, Mask, best
from cobandit_learning.features.columns import Column, Columns, is_id
from cobandit_learning.features.order import Order
from cobandit_learning.features.shelf import IDS, LARGEST, Shelf
from cobandit_learning.features.texts import folded
from cobandit_learning.features.values import Action, Candidates, Picked


class Listing(Candidates):
    """Only `ids`, `rows`, `names` and `actions` cost a pass over it in Python, when first used."""

    matrix, reused, _is_decoded = None, True, False

    def __init__(
        self, shelf: Shelf, order: Order, values: int, feature_names: dict[str, str]
    ) -> None:
        self.shelf, self.order, self.count, self._values = shelf, order, order.count, values
        self.columns = Columns(
            self.count, feature_names, partial(_column, shelf, order, feature_names)
        )
        self._feature_names = feature_names

    @cached_property
    def ids(self) -> list[str] | None:  # type: ignore[override]
        return list(self.order.arranged(self.shelf.ids.array).tolist())

    @cached_property
    def actions(self) -> Sequence[Action]:  # type: ignore[override]
        return Picked(self.shelf, self.order.arranged(np.arange(len(self.shelf))))

    @cached_property
    def largest(self) -> Candidates:
        """Its actions with the most values."""
        places = self.order.places_of_slots(self.shelf.largest)
        if (places < 0).all():  # others have crowded them out
            return self.taken(best(self.order.arranged(self.shelf.sizes.array) + 1, LARGEST))
        return self.taken(places[places >= 0])

    @property
    def is_timed(self) -> bool:
        return self.shelf.is_timed

    def unavailable(self, now: float) -> Mask:
        return self.order.arranged(self.shelf.unavailable(now))

    def places(self, ids: Collection[str]) -> Indices:
        return self.order.places_of_ids(np.fromiter(ids, object, len(ids)))

    def taken(self, places: Indices, *, reused: bool = False) -> Candidates:
        slots = self.order.slots(places)
        ids = self.shelf.ids.array[slots].tolist()
        return Candidates(ids, None, Picked(self.shelf, slots), reused)

    def decoding(self) -> Iterator[None]:
        """Short steps, after which its actions are at hand."""
        if self._is_decoded:
            return
        slots = self.order.arranged(np.arange(len(self.shelf)))
        yield from self.shelf.decoding(slots)
        self._is_decoded = True

    def indexing(self, features: Collection[str]) -> Iterator[None]:
        """Short steps, after which these columns are at hand."""
        keys = set(map(folded, features))
        return self.shelf.indexing(
            [*keys & self._feature_names.keys(), *[IDS] * any(map(is_id, keys))]
        )


def _column(shelf: Shelf, order: Order, names: Collection[str], key: str) -> Column:
    found = Column(shelf.feature(key), order) if key in names else Column.of([], [], order.count)
    return Column(shelf.feature(IDS), order) if is_id(key) and not found.is_used else found


_kept: WeakKeyDictionary[Candidates, Columns] = WeakKeyDictionary()


def columns_of(candidates: Candidates) -> Columns:
    """They last as long as the candidates."""
    if isinstance(candidates, Listing):
        return candidates.columns
    if (found := _kept.get(candidates)) is None:
        found = _kept[candidates] = Columns.of(candidates)
    return found
