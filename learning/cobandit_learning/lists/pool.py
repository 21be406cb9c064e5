"""A few of a request's many candidates, from which its list is then made as if they were all."""

from collections.abc import Iterator, Sequence

import numpy as np

from cobandit_learning.arrays import Indices, Mask, Vector
from cobandit_learning.lists.choice import Holdout, mixed
from cobandit_learning.lists.layout import Layout
from cobandit_learning.lists.rules import in_reserve, varied
from cobandit_learning.request import Cap, Request

_TRIES = 8  # for each that is wanted, before all that are allowed are listed


def sample(allowed: Mask, count: int, rng: np.random.Generator) -> Indices:
    """So many of them, or all, with equal chances. In a random order."""
    tried = rng.integers(len(allowed), size=_TRIES * count)
    found = list(dict.fromkeys(tried[allowed[tried]].tolist()))
    if len(found) >= count:
        return np.array(found[:count], np.intp)
    every = np.flatnonzero(allowed)
    return np.asarray(rng.choice(every, min(count, len(every)), replace=False))


def enough(request: Request, allowed: Mask, found: Indices, rng: np.random.Generator) -> Indices:
    """Those that were found, the pins, and what else it takes to fill the slots. Ascending."""
    more = [found, np.fromiter(request.pins.values(), np.intp)]
    if request.permitted is not None:
        more += [sample(mask, request.slots, rng) for mask in request.permitted]
    places = np.unique(np.concatenate(more))
    if not request.caps:
        return places
    every = np.ones(len(places), bool)
    start = places[varied(_caps(request, places), np.zeros(len(places)), every, request.slots)]
    alike = np.broadcast_to(0.0, len(allowed))
    return np.union1d(places, in_reserve(request.caps, alike, allowed, request.slots, [*start]))


def narrowed(request: Request, places: Indices) -> Request:
    """They must be allowed and ascending, and have the pins."""
    return request._replace(
        candidates=request.candidates.taken(places, reused=True),
        excluded=None,
        permitted=None if request.permitted is None else request.permitted[:, places],
        pins={slot: int(places.searchsorted(place)) for slot, place in request.pins.items()},
        caps=_caps(request, places),
    )


def _caps(request: Request, places: Indices) -> list[Cap]:
    return [Cap(column.taken(places), most) for column, most in request.caps]


def random_list(request: Request, rng: np.random.Generator) -> list[int]:
    """What a random holdout draws from all candidates."""
    layout, drawn = Layout(request), list[int]()
    if not request.caps and request.permitted is None:
        return list(sample(layout.open_mask([]), layout.slots, rng).tolist())
    while len(drawn) < layout.slots and len(more := sample(layout.open_mask(drawn), 1, rng)):
        drawn.append(more.item())
    return drawn


class BeyondThePool:
    """The random holdout, whose chances are those among all candidates."""

    def __init__(self, whole: Request, places: Indices, drawn: Sequence[int]) -> None:
        """`drawn` is its `random_list`, if that is served. The pool then has it."""
        self._layout, self._places, self._drawn = Layout(whole), places, drawn
        self._first = self._layout.open_mask([])
        self._count = int(np.count_nonzero(self._first))
        self._is_plain = not whole.caps and whole.permitted is None

    def draw(self, slots: int, uniform: float) -> list[int]:
        return list(self._places.searchsorted(self._drawn).tolist())

    def first_slot(self, candidates: int) -> Vector:
        return np.asarray(self._first[self._places] / self._count)

    def probabilities(self, served: Sequence[int], holdout: Holdout | None = None) -> list[float]:
        if self._is_plain:  # as `Tiers` has them
            return [1 / self._count] * len(served)
        return mixed(self, served, holdout)

    def given_those_above(self, served: Sequence[int]) -> Iterator[float]:
        drawn = self._places[list(served)].tolist()
        for turn, place in enumerate(drawn):
            if self._is_plain:
                yield 1 / (self._count - turn)
            else:
                left = self._layout.open_mask(drawn[:turn])
                yield left[place] / max(np.count_nonzero(left), 1)
