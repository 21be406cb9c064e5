"""A campaign's or a task's statistics: by the hour, by expected reward, and in shadow mode."""

import math
from collections import defaultdict

import numpy as np

from cobandit.v1 import campaigns_pb2
from cobandit.v1 import reports_pb2 as pb
from cobandit_learning import lift
from cobandit_server.campaigns import lift_sums
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.reports import totals
from cobandit_server.reports.totals import HOUR_SECONDS, Totals
from cobandit_store import decisions, statistics
from cobandit_store.connection import Connection
from cobandit_store.statistics import ALL_TASKS, StatisticRow


def report(db: Connection, campaign: Campaign, task: str, hours: int, now: float) -> pb.Statistics:
    keys = [(task, kind, "") for kind in (totals.TOTAL, totals.SHADOW)]
    found, message = statistics.find(db, campaign.id, keys), pb.Statistics()
    whole, shadow = (Totals.of(*filter(None, [found.get(key)])) for key in keys)
    by_hour: dict[int, dict[int, StatisticRow]] = defaultdict(dict)
    for row in statistics.last(db, campaign.id, task, totals.HOUR, len(decisions.SIDES) * hours):
        hour, side = totals.hour_and_side(row)
        by_hour[hour][side] = row
    _add_hours(message, campaign, dict(list(by_hour.items())[-hours:]), whole)
    if lift_sums.cohorts(db, campaign.id):
        _mind_unsettled_hours(message, db, campaign, task, now)
    if task == ALL_TASKS and whole.binary == whole.outcomes:
        for row in statistics.last(db, campaign.id, task, totals.CALIBRATION, len(totals.BINS)):
            _add_bin(message, int(row.name), Totals.of(row), whole)
    if shadow.shown > 0:
        message.shadow.CopyFrom(_shadow_report(shadow))
    return message


def _add_hours(
    message: pb.Statistics,
    campaign: Campaign,
    by_hour: dict[int, dict[int, StatisticRow]],
    whole: Totals,
) -> None:
    running = {side: np.zeros(lift.COLUMNS) for side in (decisions.POLICY, decisions.HOLDOUT)}
    for hour, sides in by_hour.items():
        own = Totals.of(*sides.values())
        mean_reward, lower, upper = own.mean_reward(whole) or (None, None, None)
        added = message.hours.add(
            shown=max(round(own.shown), 0),
            outcomes=max(round(own.outcomes), 0),
            mean_reward=mean_reward,
            lower=lower,
            upper=upper,
            estimated_regret=max(own.regret, 0.0),
        )
        added.start_time.FromSeconds(hour * HOUR_SECONDS)
        if campaign.settings.holdout and hour >= _first_hour_of_holdout(campaign):
            for side in running.keys() & sides.keys():
                running[side] += Totals.of(sides[side]).for_lift
            if min(each[0] for each in running.values()) > 0:
                added.lift.CopyFrom(campaigns_pb2.Lift(**lift.lift(*running.values())._asdict()))


def _mind_unsettled_hours(
    message: pb.Statistics, db: Connection, campaign: Campaign, task: str, now: float
) -> None:
    """Rewards or misses are still to come in them, and perhaps more to one side."""
    until = campaign.settled_before(db, now)
    settled = campaign.lift(db, now) if task == ALL_TASKS else None
    for hour in message.hours:
        if hour.HasField("lift") and hour.start_time.seconds + HOUR_SECONDS > until:
            hour.lift.lower, hour.lift.upper = -math.inf, math.inf
            if settled:
                hour.lift.CopyFrom(campaigns_pb2.Lift(**settled._asdict()))


def _first_hour_of_holdout(campaign: Campaign) -> int:
    """The hour in which it changed also has decisions from before, which do not compare."""
    row = campaign.row
    return int(row.holdout_since // HOUR_SECONDS) + (row.holdout_since > row.created_at)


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
