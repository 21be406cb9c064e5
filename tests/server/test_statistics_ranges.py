"""Statistics go by minute, hour, day or week, within a range."""

from datetime import timedelta
from zoneinfo import ZoneInfo

import pytest

from benchmarks.clocked import DAY, HOUR
from cobandit_client import Candidate, Reward
from tests.server.calls import on_one_database, refused
from tests.server.test_events import at


def traffic(client, count, gain=0.0):
    decisions = client.select_actions("c", count * [("t", [Candidate("a"), Candidate("b")])])
    rewards = [Reward(d.id, n % 2 + gain * (not d.holdout)) for n, d in enumerate(decisions)]
    client.report_rewards("c", rewards)


def shown(client, **options):
    return [step.shown for step in client.get_statistics("c", **options).hours]


def test_each_step_adds_up_the_same_traffic(server, client):
    client.create_campaign("c")
    server.wait(7 * DAY - (server.now - 4 * DAY) % (7 * DAY) - 90)  # to Sunday, 23:58:30
    start = server.now
    for count, pause in (1, 60), (2, 60), (3, 60), (4, HOUR), (5, 0):
        traffic(client, count)
        server.wait(pause)

    assert shown(client, step="minute") == [1, 2, 3, 4, 5]
    assert shown(client) == [3, 7, 5]
    assert shown(client, step="day") == shown(client, step="week") == [3, 12]
    within = {"start_time": at(start + 60), "end_time": at(start + 150)}
    assert shown(client, step="minute", **within) == [2, 3]
    assert shown(client, step="minute", hours=2) == [4, 5]
    [day] = client.get_statistics("c", step="day", time_zone="Asia/Tokyo").hours
    assert day.start_time.astimezone(ZoneInfo("Asia/Tokyo")).hour == 0
    assert (day.shown, day.end_time - day.start_time) == (15, timedelta(days=1))


@on_one_database
def test_the_lift_so_far_counts_from_the_start_of_its_period_whatever_the_range(server, client):
    client.create_campaign("c", holdout=0.5, seed=0)
    for day in range(12):
        traffic(client, 20, gain=day < 3)
        server.wait(DAY)
    client.refresh("c")

    days = client.get_statistics("c", step="day", start_time=at(server.now - 3 * DAY)).hours
    assert [d.lift.policy_outcomes + d.lift.holdout_outcomes for d in days] == [200, 220, 240]
    assert days[-1].lift == client.get_campaign("c").lift


@on_one_database
@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ({"step": "month"}, "INVALID_ARGUMENT", "minute, hour, day, week"),
        ({"time_zone": "../Mars"}, "INVALID_ARGUMENT", "Europe/Berlin"),
        ({"start_time": at(9), "end_time": at(8)}, "INVALID_ARGUMENT", "after start_time"),
        ({"start_time": at(9)}, "INVALID_ARGUMENT", "the range, by the hour"),
        ({"end_time": at(9), "step": "minute"}, "FAILED_PRECONDITION", "kept for two days"),
    ],
)
def test_a_range_that_cannot_be_given_is_refused(client, options, code, words):
    client.create_campaign("c")
    with refused(code, words):
        client.get_statistics("c", **options)
