"""The sums behind the lift, for each period and unit, and for each task as well as for all.

Each is kept for the whole period, and in stretches of time that are joined as they age. So the lift
up to any moment is the whole less the later stretches. An outcome's time is that of its decision,
and a visitor's is that of their first list.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from cobandit_learning import lift
from cobandit_learning.lift import NO_SUMS, Lift, Sums
from cobandit_store import lift_sums
from cobandit_store.connection import Connection
from cobandit_store.lift_sums import WHOLE_PERIOD, Stretch
from cobandit_store.statistics import ALL_TASKS

UNITS = VISITORS, OUTCOMES = "visitors", "outcomes"
# The lengths of stretches, each with the age up to which it is used.
LENGTHS = {1: 120, 60: 6 * 3600, 3600: 30 * 86_400, 86_400: math.inf}

_NONE = (*NO_SUMS, *NO_SUMS)  # the policy's, then the holdout's
_LONG_AGO, _FAR_AHEAD = -(2**40), 2**40


class Term(NamedTuple):
    """One unit. `reward`, `slots` and `rewards` are as `lift.tally` takes them."""

    task: str
    period: float
    unit: str
    time: float
    holdout: bool
    reward: float | Fraction
    slots: int = 1
    rewards: int = 0


def add(db: Connection, origin: int, terms: Iterable[tuple[Term, int]], now: float) -> None:
    """Each comes with 1, or with -1 to take it out."""
    alike: dict[tuple[Stretch, bool, float | Fraction, int, int], int] = defaultdict(int)
    for (task, period, unit, time, holdout, reward, slots, rewards), sign in terms:
        for span in WHOLE_PERIOD, _span(time, now):
            for scope in task, ALL_TASKS:
                alike[Stretch(scope, period, unit, *span), holdout, reward, slots, rewards] += sign
    more: dict[Stretch, Sums] = defaultdict(lambda: _NONE)
    for (stretch, holdout, reward, slots, rewards), times in alike.items():
        own = lift.tally(Fraction(reward), slots, rewards)
        both = (*NO_SUMS, *own) if holdout else (*own, *NO_SUMS)
        more[stretch] = lift.plus(more[stretch], both, times)
    _add(db, origin, more)


class Running:
    """One lift from the start of its period, up to any time from `since` on."""

    def __init__(
        self, db: Connection, origin: int, key: tuple[str, float, str], since: float
    ) -> None:
        """`key` is a task, a period and a unit."""
        after = int(min(max(since, _LONG_AGO), _FAR_AHEAD))
        stored = lift_sums.after(db, origin, *key, after)
        self._sums = _parsed(stored.pop(Stretch(*key, *WHOLE_PERIOD), None))
        self._later = sorted(stored.items(), key=lambda each: each[0].ends_at - each[0].seconds)

    def settled_before(self, time: float) -> "Running":
        """Leaves out each stretch that has not ended by then, for both sides at once."""
        for stretch, text in self._later:
            if stretch.ends_at > time:
                self._sums = lift.plus(self._sums, _parsed(text), -1)
        self._later = [each for each in self._later if each[0].ends_at <= time]
        return self

    def up_to(self, time: float = math.inf) -> Lift:
        """With each stretch that began earlier. Ask for later times first."""
        while self._later and (last := self._later[-1][0]).ends_at - last.seconds >= time:
            self._sums = lift.plus(self._sums, _parsed(self._later.pop()[1]), -1)
        return lift.lift(self._sums[: len(NO_SUMS)], self._sums[len(NO_SUMS) :])


def have_aged(db: Connection, origin: int, now: float) -> bool:
    return bool(_aged(db, origin, now, 1))


def join_some(db: Connection, origin: int, now: float, most: int) -> bool:
    """Of the stretches that have aged. Says whether there were any."""
    more: dict[Stretch, Sums] = defaultdict(lambda: _NONE)
    for stretch, text in (aged := _aged(db, origin, now, most)).items():
        longer = dict(pairwise(LENGTHS))[stretch.seconds]
        into = stretch._replace(ends_at=-(-stretch.ends_at // longer) * longer, seconds=longer)
        more[into] = lift.plus(more[into], _parsed(text))
    lift_sums.delete(db, origin, aged)
    _add(db, origin, more)
    return bool(aged)


def erase_some_of_task(db: Connection, origin: int, task: str, most: int) -> bool:
    """From the sums of all tasks too. Says whether there were any."""
    own = lift_sums.of_task(db, origin, task, most)
    less = {
        key._replace(task=ALL_TASKS): lift.plus(_NONE, _parsed(text), -1)
        for key, text in own.items()
    }
    lift_sums.delete(db, origin, own)
    _add(db, origin, less)
    return bool(own)


def _span(time: float, now: float) -> tuple[int, int]:
    """The end and the length of the stretch that has that time by now."""
    for seconds, oldest in LENGTHS.items():
        if (ends_at := int(time // seconds + 1) * seconds) > now - oldest:
            break
    return ends_at, seconds


def _aged(db: Connection, origin: int, now: float, most: int) -> dict[Stretch, str]:
    for seconds, oldest in list(LENGTHS.items())[:-1]:
        if found := lift_sums.ended(db, origin, seconds, int(now - oldest), most):
            return found
    return {}


def _add(db: Connection, origin: int, more: Mapping[Stretch, Sums]) -> None:
    before = lift_sums.find(db, origin, more)
    after = {key: lift.plus(_parsed(before.get(key)), own) for key, own in more.items()}
    texts = [(key, " ".join(map(str, sums))) for key, sums in after.items() if any(sums)]
    lift_sums.save(db, origin, texts)
    lift_sums.delete(db, origin, [key for key in before if not any(after[key])])


def _parsed(text: str | None) -> Sums:
    """Most are whole numbers, which are many times as quick."""
    if text is None:
        return _NONE
    return [Fraction(each) if "/" in each else int(each) for each in text.split()]
