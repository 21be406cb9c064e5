"""The slots that pins leave to the draw, and the order in which it fills them."""

from collections.abc import Sequence

import numpy as np

from cobandit_learning.arrays import Indices, Mask
from cobandit_learning.lists.restricted_slots import open_to_next
from cobandit_learning.lists.rules import with_room
from cobandit_learning.request import Request


class Layout:
    def __init__(self, request: Request) -> None:
        self._request, self._pins = request, dict(sorted(request.pins.items()))
        self._free = [slot for slot in range(request.slots) if slot not in self._pins]
        self._allowed = request.allowed_mask()
        self.slots = len(self._free)  # to draw

    def open_to(self, drawn: Sequence[int]) -> Indices:
        """The candidates that may be drawn next."""
        return np.flatnonzero(self.open_mask(drawn))

    def open_mask(self, drawn: Sequence[int]) -> Mask:
        request = self._request
        left = with_room(request.caps, [*self._pins.values(), *drawn], self._allowed)
        if request.permitted is None:
            return left
        return open_to_next(request.permitted[self._free[len(drawn) :]] & left)

    def turns(self, drawn: int, slot_order: Sequence[int] | None) -> list[int | None]:
        """For each slot of a list with so many drawn: which of them it has, or None for a pin.

        A pin moves up if the list ends before its slot, unless slots have exclusions of their own.
        """
        free = self._free[:drawn]
        length = drawn + len(self._pins)
        if self._request.permitted is not None:
            length = self._free[drawn] if drawn < self.slots else length
        elif slot_order is not None:
            places = {slot: place for place, slot in enumerate(slot_order)}
            free.sort(key=lambda slot: places.get(slot, len(places) + slot))
        turns = {slot: turn for turn, slot in enumerate(free)}
        return [turns.get(slot) for slot in range(length)]

    def filled(self, drawn: Sequence[int], turns: Sequence[int | None]) -> list[int]:
        pinned = iter(self._pins.values())
        return [next(pinned) if turn is None else drawn[turn] for turn in turns]
