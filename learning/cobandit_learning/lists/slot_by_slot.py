"""A list in which what may come next depends on what has been drawn."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from cobandit_learning.arrays import Indices, Vector
from cobandit_learning.lists.choice import Holdout, mixed


class SlotBySlot:
    """A slot's probability is that of its candidate, given those that were drawn before it.

    The list ends early if nothing may come next.
    """

    def __init__(
        self, open_to: Callable[[Sequence[int]], Indices], choose: Callable[[Indices], Vector]
    ) -> None:
        """`open_to` gives what may follow some candidates, and `choose` all probabilities then."""
        self._open_to, self._choose = open_to, choose
        self._found: dict[tuple[int, ...], tuple[Indices, Vector]] = {}

    def draw(self, slots: int, uniform: float) -> list[int]:
        served: list[int] = []
        for each in np.random.default_rng(int(uniform * 2**53)).random(slots).tolist():
            possible, chances = self._after(served)
            if not len(possible):
                break
            totals = chances.cumsum()
            served.append(possible.item(totals[:-1].searchsorted(each * totals[-1], "right")))
        return served

    def first_slot(self, candidates: int) -> Vector:
        possible, chances = self._after([])
        return np.bincount(possible, chances, candidates).astype(float)

    def probabilities(self, served: Sequence[int], holdout: Holdout | None = None) -> list[float]:
        return mixed(self, served, holdout)

    def given_those_above(self, served: Sequence[int]) -> Iterator[float]:
        for turn, candidate in enumerate(served):
            possible, chances = self._after(served[:turn])
            yield float(chances[possible == candidate].sum())

    def _after(self, drawn: Sequence[int]) -> tuple[Indices, Vector]:
        """The candidates that have a chance, and those chances."""
        if (key := tuple(drawn)) not in self._found:
            chances = self._choose(left) if len(left := self._open_to(drawn)) else np.zeros(0)
            possible = np.flatnonzero(chances)
            self._found[key] = possible, chances[possible]
        return self._found[key]
