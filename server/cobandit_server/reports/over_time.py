"""A campaign's or a task's statistics: over time, by expected reward, and in shadow mode."""

import math
from collections.abc import Iterator
from itertools import groupby, islice

from cobandit.v1 import reports_pb2 as pb
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.refusal import not_now
from cobandit_server.reports import so_far, totals
from cobandit_server.reports.lifts import PeriodLift
from cobandit_server.reports.steps import Steps
from cobandit_server.reports.totals import Totals
from cobandit_store import statistics
from cobandit_store.connection import Connection
from cobandit_store.statistics import ALL_TASKS, StatisticRow

ROWS_AT_ONCE = 1000


def report(
    db: Connection, campaign: Campaign, task: str, steps: Steps, now: float
) -> pb.Statistics:
    earliest = statistics.page(db, campaign.id, (task, totals.HOUR, ""), 1)
    first = min(map(totals.start_of, earliest), default=now)
    steps = steps.fitted(first, now, minutes_from=now - totals.MINUTES_KEPT)
    keys = [(task, kind, "") for kind in (totals.TOTAL, totals.SHADOW)]
    found, message = statistics.find(db, campaign.id, keys), pb.Statistics(step=steps.name)
    whole, shadow = (Totals.of(*filter(None, [found.get(key)])) for key in keys)
    rows = _rows(db, campaign.id, task, steps, now)
    by_step = groupby(rows, lambda row: steps.around(totals.start_of(row)))
    latest = [(span, Totals.of(*own)) for span, own in islice(by_step, steps.most)]
    for span, own in reversed(latest):
        _add_step(message, span, own, whole, campaign.miss)
    if whole.outcomes >= 1:
        message.lowest_reward = whole.lowest
    settled = campaign.settled_before(db, now)
    if campaign.miss is not None and settled < now:
        message.settled_time.FromMicroseconds(round(max(settled, 0.0) * 1e6))
    _add_lifts(message, db, campaign, task, settled)
    if task == ALL_TASKS and whole.binary == whole.outcomes:
        for row in statistics.last(db, campaign.id, task, totals.CALIBRATION, len(totals.BINS)):
            _add_bin(message, int(row.name), Totals.of(row), whole)
    if shadow.shown > 0:
        message.shadow.CopyFrom(_shadow_report(shadow))
    return message


def _rows(
    db: Connection, campaign_id: int, task: str, steps: Steps, now: float
) -> Iterator[StatisticRow]:
    """Of each step that the range touches, the latest first."""
    kind, start = totals.HOUR, max(steps.around(steps.start)[0], 0)
    if steps.name == "minute":
        kind, kept_from = totals.MINUTE, now - totals.MINUTES_KEPT
        if steps.end <= kept_from or 0 < steps.start < kept_from - totals.HOUR_SECONDS:
            raise not_now("step: minutes are kept for two days, so go by the hour")
        start = max(start, int(kept_from))
    first = task, kind, totals.name_at(kind, start)
    end = totals.name_at(kind, steps.around(math.ceil(steps.end) - 1)[1])
    while rows := statistics.between(db, campaign_id, first, end, ROWS_AT_ONCE):
        yield from rows
        end = rows[-1].name


def _add_step(
    message: pb.Statistics, span: tuple[int, int], own: Totals, whole: Totals, miss: float | None
) -> None:
    mean_reward, lower, upper = own.mean_reward(whole) or (None, None, None)
    added = message.hours.add(
        shown=max(round(own.shown), 0),
        outcomes=max(round(own.outcomes), 0),
        mean_reward=mean_reward,
        lower=lower,
        upper=upper,
        estimated_regret=max(own.regret, 0.0),
        so_far=so_far.message(own, whole, miss),
    )
    added.start_time.FromSeconds(span[0])
    added.end_time.FromSeconds(span[1])


def _add_lifts(
    message: pb.Statistics, db: Connection, campaign: Campaign, task: str, settled: float
) -> None:
    """Each step gets that of the latest period in it that has both sides."""
    for period in reversed(campaign.periods(db)):
        within = [
            step
            for step in message.hours
            if step.start_time.seconds < period.end and period.start < step.end_time.seconds
        ]
        if not within:
            continue
        since = within[0].start_time.seconds
        own = PeriodLift(db, campaign.row.origin, period, settled, task, since)
        for step in reversed(within):
            lift = own.message(time=step.end_time.seconds)
            if lift.policy_outcomes and lift.holdout_outcomes and not step.HasField("lift"):
                step.lift.CopyFrom(lift)


def _add_bin(message: pb.Statistics, place: int, own: Totals, whole: Totals) -> None:
    if interval := own.mean_reward(whole):
        message.calibration.add(
            lowest=totals.BINS[place],
            highest=(*totals.BINS, 1)[place + 1],
            outcomes=round(own.outcomes),
            expected_reward=own.expected / own.outcomes,
            mean_reward=interval.value,
            lower=interval.lower,
            upper=interval.upper,
        )


def _shadow_report(own: Totals) -> pb.ShadowReport:
    message = pb.ShadowReport(decisions=round(own.shown), agreed=max(round(own.agreed), 0))
    message.rated_best = max(round(own.rated_best), 0)
    if own.outcomes > 0:
        message.outcomes = round(own.outcomes)
        message.expected_reward = own.expected / own.outcomes
        message.mean_reward = own.reward / own.outcomes
        if own.lowest < own.highest and own.variance:
            message.explained = 1 - own.squared_error / own.outcomes / own.variance
    return message
