"""Names for the array shapes that the formulas use, and a few things that NumPy lacks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


class Growing:
    """An array with room at its end, so that adding to it costs what is added."""

    def __init__(self, first: NDArray[Any]) -> None:
        self.array = self._room = first

    def extend(self, values: Sequence[Any] | NDArray[Any]) -> None:
        used, end = len(self.array), len(self.array) + len(values)
        if end > len(self._room):
            self._room = np.empty(end + end // 4, self.array.dtype)
            self._room[:used] = self.array
        self._room[used:end] = values
        self.array = self._room[:end]


def spans(starts: NDArray[Any], lengths: NDArray[Any]) -> Indices:
    """The ranges with these starts and lengths, end to end."""
    ends = lengths.cumsum()
    return np.asarray(np.arange(lengths.sum()) + np.repeat(starts - ends + lengths, lengths))


def found_in(ascending: NDArray[Any], wanted: NDArray[Any]) -> Indices:
    """The place of each, or -1."""
    if not len(ascending):
        return np.full(len(wanted), -1)
    at = np.minimum(ascending.searchsorted(wanted), len(ascending) - 1)
    return np.where(ascending[at] == wanted, at, -1)


def best(scores: NDArray[Any], count: int) -> Indices:
    """Of those that are positive, in no order."""
    places = np.flatnonzero(scores > 0)
    return (
        places[np.argpartition(scores[places], -count)[-count:]] if len(places) > count else places
    )
