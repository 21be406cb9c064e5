"""The sums behind the lift. They stay in the store, and a writer holds the campaign's row.

Rewards come before misses, and some actions pay sooner than others. So recent outcomes wait in
cohorts by the time of their decisions, and a cohort counts for both sides at once.
"""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from cobandit_learning import lift
from cobandit_learning.arrays import Vector
from cobandit_store import sums
from cobandit_store.arrays import pack, unpack
from cobandit_store.connection import Connection
from cobandit_store.sums import SumRow

KINDS = SETTLED, COHORTS = "lift", "lift cohort"
SIDES = POLICY, HOLDOUT = "policy", "holdout"
COHORTS_IN_A_WAIT = 8


def cohort(side: str, decided_at: float, wait: float) -> str:
    """Its name, which begins with its end."""
    width = 2.0 ** math.floor(math.log2(wait / COHORTS_IN_A_WAIT))
    return f"{_stamp((decided_at // width + 1) * width)} {side}"


def add(db: Connection, campaign: int, kind: str, amounts: Iterable[tuple[str, Vector]]) -> None:
    totals: dict[str, Vector] = defaultdict(lambda: np.zeros(lift.COLUMNS))
    for name, more in amounts:
        totals[name] += more
    for row in sums.find(db, campaign, kind, totals):
        totals[row.name] += unpack(row.totals)
    sums.save(db, [SumRow(campaign, kind, name, 0, 0.0, pack(t)) for name, t in totals.items()])


def cohorts(db: Connection, campaign: int, until: float = math.inf) -> list[SumRow]:
    """Those that have ended by then."""
    return sums.before(db, campaign, COHORTS, f"{_stamp(until)}~")


def settle(db: Connection, campaign: int, until: float) -> None:
    ended = cohorts(db, campaign, until)
    add(db, campaign, SETTLED, [(_side(row), unpack(row.totals)) for row in ended])
    sums.delete_named(db, campaign, COHORTS, [row.name for row in ended])


def read(db: Connection, campaign: int, until: float) -> lift.Lift:
    totals = {side: np.zeros(lift.COLUMNS) for side in SIDES}
    # In one statement, or a cohort that settles meanwhile could count twice.
    for row in sums.of_kinds(db, campaign, *KINDS):
        if row.kind == SETTLED or row.name < f"{_stamp(until)}~":
            totals[_side(row)] += unpack(row.totals)
    return lift.lift(*totals.values())


def clear(db: Connection, campaign: int) -> None:
    for kind in KINDS:
        sums.delete(db, campaign, kind)


def _stamp(time: float) -> str:
    return f"{min(max(time, 0.0), 1e11):016.3f}"


def _side(row: SumRow) -> str:
    return row.name.rpartition(" ")[2]
