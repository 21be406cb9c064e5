"""Conditions that a list must meet, whatever the model thinks."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices, Mask, Vector
from cobandit_learning.features.filters import Filter
from cobandit_learning.request import Cap

MOST_IN_RESERVE = 500


class Rules(NamedTuple):
    """A request's own, or those saved on a campaign or for a task."""

    texts: Mapping[str, str]  # each rule that is set, as JSON
    filter: Filter | None
    pins: Mapping[int, str]
    max_per: Mapping[str, int]
    exclude_had: Collection[str]
    exclude: Collection[str]
    size: int  # conditions and caps, each of which goes over all candidates


def with_room(caps: Iterable[Cap], taken: Sequence[int], allowed: Mask) -> Mask:
    """Those that a list which has `taken` may take next."""
    left = allowed.copy()
    left[list(taken)] = False
    for column, most in caps:
        counts = Counter(value for row in taken for value in column.of_row(row))
        if full := [value for value, count in counts.items() if count >= most]:
            left &= ~column.among(full)
    return left


def varied(
    caps: Sequence[Cap], scores: Vector, allowed: Mask, slots: int, start: Sequence[int] = ()
) -> Indices:
    """The best that could all be in one list with `start`, until there are `enough_for` it."""
    taken = list(start)
    while len(taken) < enough_for(caps, slots) and (left := with_room(caps, taken, allowed)).any():
        taken.append(int(np.where(left, scores, -np.inf).argmax()))
    return np.array(taken, np.intp)


def enough_for(caps: Sequence[Cap], slots: int) -> int:
    """Each that a list takes bars about one of these for each cap."""
    return (1 + len(caps)) * slots


def in_reserve(
    caps: Sequence[Cap], scores: Vector, allowed: Mask, slots: int, start: Sequence[int] = ()
) -> Indices:
    """Some with which a list can go on, whatever it began with, if any of the allowed can."""
    taken = varied(caps, scores, allowed, slots, start)
    if len(taken) >= enough_for(caps, slots) or not (len(caps) > 1 or caps[0].column.has_tags):
        return taken
    # Values are scarce, so only some mixes of them may fit: this takes the best of each mix.
    places = np.flatnonzero(allowed)
    mixes = np.sum([cap.column.taken(places).signatures(n) for n, cap in enumerate(caps)], axis=0)
    order = np.lexsort((-scores[places], mixes))
    ascending = mixes[order]
    ranks = np.arange(len(order)) - ascending.searchsorted(ascending)
    first = np.flatnonzero(ranks < min(max(most for _, most in caps), slots))
    first = first[np.argsort(ranks[first], kind="stable")[:MOST_IN_RESERVE]]
    return np.union1d(taken, places[order[first]])
