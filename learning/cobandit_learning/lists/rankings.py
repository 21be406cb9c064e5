"""A batch's rankings, with all their candidates end to end, so that one pass serves them all."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from cobandit_learning.arrays import Indices, Vector
from cobandit_learning.policy import Ranking


@dataclass(frozen=True, slots=True)
class Rankings:
    """Request n has the entries of the vectors from `starts[n]` up to `starts[n + 1]`."""

    starts: Indices
    expected: Vector
    widths: Vector
    first_slots: Vector  # the probabilities of coming first, of requests that exclude nothing
    ranking: Callable[[int], Ranking]  # one request's, which may be made only when it is asked for

    @classmethod
    def of(cls, each: Sequence[Ranking]) -> Rankings:
        """Of one request or more."""
        return cls(
            starts_of(len(one.expected) for one in each),
            np.concatenate([one.expected for one in each]),
            np.concatenate([one.widths for one in each]),
            np.concatenate([one.distribution.first_slot(len(one.expected)) for one in each]),
            each.__getitem__,
        )

    def __iter__(self) -> Iterator[Ranking]:
        return map(self.ranking, range(len(self.starts) - 1))


def starts_of(sizes: Iterable[int]) -> Indices:
    """Where each of some lists starts when they lie end to end, and where the last one ends."""
    return np.array([0, *accumulate(sizes)], np.intp)
