"""The stretches of time into which statistics are added up."""

import math
from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cobandit_server import limits
from cobandit_server.refusal import invalid, quoted

SECONDS = {"minute": 60, "hour": 3600, "day": 86_400, "week": 7 * 86_400}
AUTO, MOST_IN_CHART = "auto", 200
USUAL_COUNT = 168
LAST_TIME = 253_000_000_000  # near the end of the years that a date can have


class Steps(NamedTuple):
    """The latest `most` that have traffic, from `start` until before `end`."""

    name: str
    zone: tzinfo
    start: float
    end: float
    most: int

    @classmethod
    def checked(
        cls, name: str, zone: str, start: float | None, end: float | None, count: int, now: float
    ) -> "Steps":
        """Empty and 0 are unset."""
        if (name := name or "hour") not in (known := [*SECONDS, AUTO]):
            raise invalid(f"step must be one of {', '.join(known)}, not {quoted(name)}")
        limits.STEPS.check("hours", count)
        if start is not None and end is not None and end <= start:
            raise invalid("end_time must come after start_time")
        if name == AUTO:
            count = count or limits.STEPS.most
        elif start is not None and not count:
            within = ((now if end is None else min(end, now)) - start) / SECONDS[name]
            limits.STEPS.check(f"the range, by the {name}", math.ceil(within))
            count = limits.STEPS.most + 1
        bounds = min(start or 0.0, LAST_TIME), LAST_TIME if end is None else min(end, LAST_TIME)
        return cls(name, _zone(zone), *bounds, count or USUAL_COUNT)

    def fitted(self, first: float, now: float, minutes_from: float = math.inf) -> "Steps":
        """With the shortest step that suits a chart, if it is "auto". Data begins at `first`."""
        if self.name != AUTO:
            return self
        start = self.start or first
        span = min(self.end, now) - start
        fitting = [name for name, seconds in SECONDS.items() if span <= MOST_IN_CHART * seconds]
        kept = (name for name in fitting if name != "minute" or start >= minutes_from)
        return self._replace(name=next(kept, "week"))

    def around(self, time: float) -> tuple[int, int]:
        """The start and the end of its step. A week begins on Monday."""
        seconds = SECONDS[self.name]
        if self.name in ("minute", "hour"):
            return (start := int(time // seconds) * seconds), start + seconds
        local = datetime.fromtimestamp(int(time), self.zone)
        day = local.replace(hour=0, minute=0, second=0, fold=0)
        day -= timedelta(days=day.weekday() if self.name == "week" else 0)
        return int(day.timestamp()), int((day + timedelta(seconds=seconds)).timestamp())


def _zone(name: str) -> tzinfo:
    try:
        return ZoneInfo(name) if name else UTC
    except (OSError, ValueError, ZoneInfoNotFoundError):
        raise invalid(f"time_zone {quoted(name)} is not a name such as Europe/Berlin") from None
