"""The lift of each period, as owners read it."""

import math
from collections.abc import Iterator

from cobandit.v1 import campaigns_pb2 as pb
from cobandit_learning.lift import Lift
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.campaigns.lift_sums import OUTCOMES, UNITS, VISITORS, Running
from cobandit_server.campaigns.periods import Period
from cobandit_store.connection import Connection
from cobandit_store.statistics import ALL_TASKS

MOST_PERIODS = 50  # that a campaign lists


class PeriodLift:
    """Of one task or all, up to any time from `since` on."""

    def __init__(
        self,
        db: Connection,
        origin: int,
        period: Period,
        settled: float,
        task: str = ALL_TASKS,
        since: float = math.inf,
    ) -> None:
        """Rewards come before misses, so outcomes count only if they were decided by `settled`."""
        self.period = period
        self._running = {
            VISITORS: Running(db, origin, (task, period.start, VISITORS), since),
            OUTCOMES: Running(
                db, origin, (task, period.start, OUTCOMES), min(since, settled)
            ).settled_before(settled),
        }
        self.totals = {unit: self._running[unit].up_to() for unit in UNITS}
        # The visitors', unless so few requests name one that only the others' says anything.
        self.unit = max(reversed(UNITS), key=self._rank)

    def message(self, unit: str | None = None, time: float = math.inf) -> pb.Lift:
        """Ask for later times first."""
        start, end, settings = self.period
        message = pb.Lift(
            **self._running[unit or self.unit].up_to(time)._asdict(),
            unit=unit or self.unit,
            holdout=settings.holdout,
            holdout_choice=settings.holdout_choice,
        )
        message.start_time.FromMicroseconds(round(start * 1e6))
        if end < math.inf:
            message.end_time.FromMicroseconds(round(end * 1e6))
        return message

    def _rank(self, unit: str) -> tuple[bool, bool]:
        own = self.totals[unit]
        return own.upper < math.inf, unit == VISITORS and any(own[:2])


def present(db: Connection, campaign: Campaign, now: float) -> Lift | None:
    if not campaign.settings.holdout:
        return None
    settled = campaign.settled_before(db, now)
    found = PeriodLift(db, campaign.row.origin, campaign.periods(db)[-1], settled)
    return found.totals[found.unit]


def of_periods(db: Connection, campaign: Campaign, settled: float) -> Iterator[PeriodLift]:
    """The latest first."""
    for period in reversed(campaign.periods(db)[-MOST_PERIODS:]):
        yield PeriodLift(db, campaign.row.origin, period, settled)
