"""Conditions that a list must meet, whatever the model thinks."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices, Mask, Vector
from cobandit_learning.features.filters import Filter
from cobandit_learning.request import Cap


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


def varied(caps: Sequence[Cap], scores: Vector, allowed: Mask, count: int) -> Indices:
    """Up to that many of the best, which could all be in one list."""
    taken: list[int] = []
    while len(taken) < count and (left := with_room(caps, taken, allowed)).any():
        taken.append(int(np.where(left, scores, -np.inf).argmax()))
    return np.array(taken, np.intp)
