"""A mean reward that is fair to the latest showings, whose rewards come before their misses."""

from cobandit.v1 import reports_pb2 as pb
from cobandit_server.reports.totals import Totals


def with_misses(own: Totals, miss: float | None) -> Totals:
    """As if each showing that still waits had been a miss."""
    if miss is None or (waiting := own.shown - own.outcomes) < 1:
        return own
    return own._replace(
        outcomes=own.shown,
        reward=own.reward + waiting * miss,
        square=own.square + waiting * miss**2,
        lowest=min(own.lowest, miss),
        highest=max(own.highest, miss),
    )


def message(own: Totals, whole: Totals, miss: float | None) -> pb.MeanSoFar | None:
    """None if it would only repeat the mean of the outcomes."""
    if (filled := with_misses(own, miss)) is own or not (mean := filled.mean_reward(whole)):
        return None
    return pb.MeanSoFar(mean_reward=mean.value, lower=mean.lower, upper=mean.upper)
