"""What is winning, against the log that it sums up."""

from collections import defaultdict
from datetime import UTC, datetime

import numpy as np
import pytest

from benchmarks.clocked import DAY, HOUR
from cobandit.v1 import reports_pb2
from cobandit_client import Candidate, LogEntry, Request
from tests.server.calls import on_one_database, refused, stub, teach
from tests.server.dumps import tables_with
from tests.waiting import eventually

RATES = {"tea": 0.6, "coffee": 0.3, "water": 0.05}
DRINKS = [Candidate(name, {"hot": name != "water"}) for name in RATES]


def serve(client, campaign, count, seed=0, **options):
    rng = np.random.default_rng(seed)
    requests = [
        Request("ab"[n % 2], DRINKS, context={"user": f"u{n % 5}"}, **options) for n in range(count)
    ]
    return teach(client, campaign, requests, lambda _, d: float(rng.random() < RATES[d.action_id]))


def assert_as_the_log(client, campaign):
    log = [entry for entry in client.export_log(campaign) if entry.state != "cancelled"]
    for task in {"", *(entry.task for entry in log)}:
        own, rewards = [entry for entry in log if task in ("", entry.task)], defaultdict(list)
        for entry in own:
            rewards[entry.action.action_id].append(
                entry.reward if entry.state == "learned" else None
            )
        results = list(client.list_action_results(campaign, task))
        assert {r.action_id: r.shown for r in results} == {a: len(r) for a, r in rewards.items()}
        assert sum(result.share for result in results) == pytest.approx(1)
        for result in results:
            final = [reward for reward in rewards[result.action_id] if reward is not None]
            assert result.outcomes == len(final)
            assert result.mean_reward == (pytest.approx(np.mean(final)) if final else None)
        assert sum(hour.shown for hour in client.get_statistics(campaign, task).hours) == len(own)


def test_the_results_follow_every_change_to_the_log(client, campaign, server):
    client.create_campaign(campaign, holdout=0.3)
    decisions = serve(client, campaign, 120)
    client.select_action(campaign, "a", DRINKS, slots=2)
    client.cancel_decision(campaign, client.select_action(campaign, "b", [Candidate("never")]).id)
    past = [LogEntry("c", f"r{n}", Candidate("juice"), n % 2) for n in range(6)]
    client.import_log(campaign, past, import_id="old")
    assert_as_the_log(client, campaign)
    server.wait(31 * DAY)
    for change in (
        lambda: client.forget(campaign, decision_id=decisions[0].id),
        lambda: client.forget(campaign, context={"user": "u3"}),
        lambda: client.rebuild_campaign(campaign, default_reward=0, reward_window=5),
        lambda: client.forget(campaign, import_id="old"),
        lambda: client.delete_task(campaign, "b"),
    ):
        change()
        assert_as_the_log(client, campaign)
    assert tables_with(server, "juice") & {"statistics", "events", "increments"} == set()


def test_a_report_has_all_of_a_burst_that_takes_many_pieces(client, campaign):
    client.create_campaign(campaign)
    past = [LogEntry("ab"[n % 2], f"r{n}", Candidate(f"p{n % 401}"), n % 3) for n in range(1000)]
    client.import_log(campaign, past)

    assert_as_the_log(client, campaign)


@on_one_database
@pytest.mark.parametrize("policy", ["factor", "adaptive"])
def test_the_best_action_leads_with_an_interval_and_an_estimate(client, campaign, policy):
    client.create_campaign(campaign, policy=policy, holdout=0.5, seed=1)
    for seed in range(4):
        serve(client, campaign, 200, seed)

    results = list(client.list_action_results(campaign, sort="reward"))

    assert [result.action_id for result in results] == list(RATES)
    for result in results:
        assert result.lower < result.mean_reward < result.upper < result.lower + 0.25
        assert result.estimate == pytest.approx(result.mean_reward, abs=0.07)


@on_one_database
def test_the_share_is_of_recent_traffic(client, campaign, server):
    client.create_campaign(campaign)
    client.select_actions(campaign, [("a", [Candidate("old")])] * 8)
    server.wait(DAY)
    client.select_actions(campaign, [("a", [Candidate("new")])] * 2)
    shares = [(r.action_id, r.share) for r in client.list_action_results(campaign, sort="share")]
    assert shares == [("new", pytest.approx(0.8)), ("old", pytest.approx(0.2))]


@pytest.mark.parametrize("sort", ["shown", "share", "reward", "id"])
def test_pages_hold_each_action_once(client, campaign, server, sort):
    client.create_campaign(campaign)
    entries = [LogEntry("t", f"r{n}", Candidate(f"p{n % 7}"), n % 3 == 0) for n in range(10)]
    client.import_log(campaign, entries)
    client.select_action(campaign, "t", [Candidate("unrewarded")])
    request, paged = (
        reports_pb2.ListActionResultsRequest(campaign=campaign, sort=sort, page_size=3),
        [],
    )
    with stub(server) as calls:
        for _ in range(3):
            page = calls.ListActionResults(request)
            paged += [result.action_id for result in page.results]
            request.page_token = page.next_page_token
    assert not request.page_token and len(set(paged)) == 8
    assert paged == [result.action_id for result in client.list_action_results(campaign, sort=sort)]


@on_one_database
def test_hours_have_traffic_reward_regret_and_the_lift_so_far(client, campaign, server):
    client.create_campaign(campaign, holdout=0.5, seed=1)
    start = server.now - server.now % HOUR
    for seed in range(3):
        serve(client, campaign, 200, seed)
        server.wait(2 * HOUR)

    statistics = client.get_statistics(campaign)

    hours = statistics.hours
    assert [h.start_time for h in hours] == [
        datetime.fromtimestamp(start + 2 * n * HOUR, UTC) for n in range(3)
    ]
    assert [(hour.shown, hour.outcomes) for hour in hours] == [(200, 200)] * 3
    assert hours[-1].lift == client.get_campaign(campaign).lift
    assert hours[-1].estimated_regret > 0
    assert client.get_statistics(campaign, hours=1).hours[0].start_time == hours[-1].start_time
    assert sum(each.outcomes for each in statistics.calibration) == 400  # after the warm-up
    assert all(
        each.lowest <= each.expected_reward <= each.highest for each in statistics.calibration
    )

    client.report_reward(campaign, client.select_action(campaign, "a", DRINKS).id, 4.5)
    assert client.get_statistics(campaign).calibration == ()


@on_one_database
def test_an_erased_outlier_leaves_the_intervals(client, campaign):
    client.create_campaign(campaign)
    entries = [LogEntry("a", f"r{n}", DRINKS[0], 2.0 + n % 2) for n in range(40)]
    client.import_log(campaign, [*entries, LogEntry("b", "r", DRINKS[1], 54321.0)])
    assert next(client.list_action_results(campaign)).upper > 1000
    client.delete_task(campaign, "b")
    assert next(client.list_action_results(campaign)).upper < 3


def test_retention_removes_the_figures_that_name_a_task_or_an_action(client, campaign, server):
    client.create_campaign(campaign, reward_window=10, retention=60, policy="independent")
    client.select_action(campaign, "a", [Candidate("one-off")])
    assert [result.action_id for result in client.list_action_results(campaign, "a")] == ["one-off"]
    server.wait(100)
    eventually(lambda: not client.get_statistics(campaign, "a").hours, "the task's hours have gone")
    assert "statistics" not in tables_with(server, "one-off")
    assert client.get_statistics(campaign).hours[0].shown == 1


@on_one_database
def test_bad_requests_name_their_cause(client, campaign):
    client.create_campaign(campaign)
    with refused("INVALID_ARGUMENT", "sort must be one of"):
        list(client.list_action_results(campaign, sort="best"))
    with refused("NOT_FOUND", "task 'nobody'"):
        client.get_statistics(campaign, "nobody")
    with refused("NOT_FOUND", "decision"):
        client.get_decision(campaign, "a/none")
