"""Tests whether a log's choices fit its probabilities, whatever the circumstances.

A rule such as "phones get a, and laptops b" shows each action equally often. So the rows are also
split into groups by what was known at the choice, and each group must look random.
"""

import random
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import chdtrc

from cobandit_evaluation.circumstances import doubtful, splits
from cobandit_learning.arrays import Indices, Vector

FALSE_ALARM = 1e-6  # over all the tests of a sample
FEWEST_EXPECTED = 3.0  # showings, for an action's count to be tested
MOST_ROWS, MOST_CELLS = 50_000, 5_000_000  # in a sample
ROUNDING = 0.02  # 0.33 is a third
# A reload shows the same choice again. So counts may vary twice as much as chance has it, and a row
# may be the copy of a few others in its group.
DISPERSION, COPIES = 2.0, 4
STAKES = np.array([[0.95], [0.5], [0.2], [0.05], [0.01]])


class Row(NamedTuple):
    circumstances: Mapping[str, Any]
    codes: Indices  # of its candidates
    place: int  # of its choice among them
    probability: float


class Objection(NamedTuple):
    to_assumed: bool  # or else to logged probabilities
    reason: str


class ProbabilityCheck:
    """`see` the rows in time order."""

    def __init__(self) -> None:
        self._assumed, self._logged = _Sample(), _Sample()

    def see(self, row: Row, is_assumed: bool, share: float) -> None:
        """`share` is the row's sample weight over the greatest."""
        (self._assumed if is_assumed else self._logged).add(row, share)

    def objection(self, constant: Collection[str]) -> Objection | None:
        """`constant` names the features that go with the action, as a rule's input would too."""
        assumed, logged = self._assumed.rows(), self._logged.rows()
        if assumed and _chance_of_firsts(assumed) < FALSE_ALARM:
            return Objection(True, "the first candidate was not shown as often as any other")
        for rows, left_out in (assumed, doubtful(constant)), (logged, constant):
            if rows and (reason := _misfit(rows, left_out)):
                return Objection(rows is assumed, reason)
        return None


def _misfit(rows: Sequence[Row], left_out: Collection[str]) -> str | None:
    choices, found = _Choices(rows), list(splits([row.circumstances for row in rows], left_out))
    level = FALSE_ALARM / (2 * len(found) + 2)
    if choices.refute(np.zeros(len(rows), np.intp), level):
        return "some actions were shown far more often than that allows"
    for name, groups in found:
        if choices.refute(groups, level):
            return f"what was shown depends on {name}"
    return None


class _Sample:
    """A reservoir, in which a row is as likely as the decisions that it stands for."""

    def __init__(self) -> None:
        self._rows: list[tuple[int, Row]] = []
        self._seen = self._cells = 0
        self._last: Indices | None = None
        self._dice = random.Random(0)

    def add(self, row: Row, share: float) -> None:
        if self._dice.random() >= share:
            return
        self._seen += 1
        if len(self._rows) < MOST_ROWS and self._cells < MOST_CELLS:
            self._rows.append((self._seen, row))
            self._cells += 0 if row.codes is self._last else len(row.codes)
            self._last = row.codes
        elif (place := self._dice.randrange(self._seen)) < len(self._rows):
            self._rows[place] = self._seen, row

    def rows(self) -> list[Row]:
        return [row for _, row in sorted(self._rows)]


class _Choices:
    def __init__(self, rows: Sequence[Row]) -> None:
        offers = {id(row.codes): row.codes for row in rows}
        numbers = {key: n for n, key in enumerate(offers)}
        self._offers = np.array([numbers[id(row.codes)] for row in rows])
        sizes = np.array([len(codes) for codes in offers.values()])
        starts = np.concatenate([[0], sizes.cumsum()])
        # An action without an id is known by its place.
        codes = [np.where(c < 0, -1 - np.arange(len(c)), c) for c in offers.values()]
        actions = np.unique(np.concatenate(codes), return_inverse=True)[1]
        self._chosen = actions[starts[self._offers] + [row.place for row in rows]]
        # Each action's chance in each set of candidates, if the choice is uniform.
        self._even = sparse.csr_array((np.repeat(1 / sizes, sizes), actions, starts), copy=True)
        self._even.sum_duplicates()
        self._sizes = sizes[self._offers]
        self._probabilities = np.array([row.probability for row in rows])
        self._is_even = bool((abs(self._probabilities * self._sizes - 1) <= ROUNDING).all())
        self._shuffled = np.random.default_rng(0).permutation(len(rows))

    def refute(self, groups: Indices, level: float) -> bool:
        if self._is_even and self._chance_of_counts(groups) < level:
            return True
        # Repeats come by themselves in a sorted file, and in a learner's log that is shuffled.
        orders = self._shuffled, np.arange(len(groups))
        return all(self._winnings(groups, order) > -np.log(level) for order in orders)

    def _chance_of_counts(self, groups: Indices) -> float:
        """Compares how often each group got each action with the count that is due."""
        is_large = np.bincount(groups, 1 / self._sizes) >= FEWEST_EXPECTED
        rows = np.flatnonzero(is_large[groups] | (not groups.any()))

        def counts(values: Indices, width: int) -> Any:
            cells = np.ones(len(rows)), (groups[rows], values[rows])
            return sparse.csr_array(cells, shape=(groups.max() + 1, width))

        seen = counts(self._chosen, self._even.shape[1])
        expected = counts(self._offers, self._even.shape[0]) @ self._even
        tested = ((expected >= FEWEST_EXPECTED) + (seen >= 4 * FEWEST_EXPECTED)).nonzero()
        if not len(tested[0]):
            return 1.0
        return _chi_squared(seen[tested], expected[tested], DISPERSION)

    def _winnings(self, groups: Indices, order: Indices) -> float:
        """The log of the wealth from betting, at the log's odds, that a group repeats its choice.

        If the odds are true, wealth reaches w with a chance of at most 1 / w. This suits any
        probabilities, and groups of any size.
        """
        order = order[np.argsort(groups[order], kind="stable")]
        follows = groups[order[1:]] == groups[order[:-1]]
        rows, guesses = order[1:][follows], self._chosen[order[:-1]][follows]
        if not len(rows):
            return 0.0
        offers = self._even[self._offers[rows], guesses] * self._sizes[rows]
        copied = COPIES / np.bincount(groups)[groups[rows]]
        at_stake = (offers > 0) & (copied < 1)
        rows, guesses, offers, copied = (each[at_stake] for each in (rows, guesses, offers, copied))
        drawn = offers * self._probabilities[rows] * (1 + 2 * ROUNDING)
        odds = 1 / (copied + (1 - copied) * drawn)
        wealth = np.log1p(STAKES * (odds * (self._chosen[rows] == guesses) - 1)).sum(axis=1)
        return float(wealth.max() - np.log(len(STAKES)))


def _chance_of_firsts(rows: Sequence[Row]) -> float:
    seen, expected = sum(not row.place for row in rows), sum(1 / len(row.codes) for row in rows)
    is_tested = expected >= FEWEST_EXPECTED or seen >= 4 * FEWEST_EXPECTED
    return _chi_squared(np.array([seen]), np.array([expected])) if is_tested else 1.0


def _chi_squared(seen: Vector, expected: Vector, dispersion: float = 1.0) -> float:
    """The p-value of a test on the counts' square roots, which is valid for small counts too."""
    distance = 4 * ((np.sqrt(seen + 3 / 8) - np.sqrt(expected + 1 / 8)) ** 2).sum()
    return float(chdtrc(len(seen), distance / dispersion))
