"""The periods of the lift. Means over different shares or rewards cannot be compared."""

import math
from typing import NamedTuple

from cobandit_server.settings import Settings
from cobandit_store import history
from cobandit_store.connection import Connection

BEGIN_A_PERIOD = "holdout", "holdout_choice", "shadow", "event_rewards"


class Period(NamedTuple):
    start: float  # by which the store knows it
    end: float
    settings: Settings  # as they were at its start


def with_holdout(db: Connection, origin: int) -> list[Period]:
    """The earliest first."""
    rows = history.beginning_periods(db, origin)
    ends = [*(row.time for row in rows[1:]), math.inf]
    every = (
        Period(row.time, end, Settings.from_json(row.settings or "{}"))
        for row, end in zip(rows, ends, strict=False)
    )
    return [period for period in every if period.settings.holdout]
