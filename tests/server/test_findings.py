"""A campaign says when it is not learning, and a healthy one says nothing."""

import numpy as np
import pytest

from benchmarks.clocked import DAY, HOUR
from cobandit_client import Candidate, Event, Request
from cobandit_server.metrics import FINDINGS
from tests.server.calls import metric, on_one_database, teach
from tests.waiting import eventually

OFFER = [Candidate("a", {"price": 1}), Candidate("b", {"price": 2})]


def visits(task=lambda n: f"shop-{n % 6}", context=lambda n: {"user": f"u{n % 20}"}):
    return [Request(task(n), OFFER, context=context(n)) for n in range(120)]


def ordinary(client, requests):
    rng = np.random.default_rng(0)
    teach(client, "c", requests, lambda *_: rng.random() < 0.3)


def always_one(server):
    teach(server.client, "c", visits(), lambda *_: 1.0)


def with_events(server, action_id="a", visitor=lambda n: f"u{n}"):
    server.client.put_actions("c", OFFER)
    server.client.record_events("c", [Event("t", f"u{n}", action_id, "view") for n in range(120)])
    ordinary(server.client, [Request("t", OFFER, visitor=visitor(n)) for n in range(40)])


def unrewarded(server):
    made = server.client.select_actions("c", visits())
    server.client.report_rewards("c", [(d.id, n % 2) for n, d in enumerate(made[::3])])
    server.wait(2 * HOUR)
    server.client.refresh("c")


def late_rewards(server):
    ordinary(server.client, visits())
    made = server.client.select_actions("c", visits()[:20])
    server.wait(2 * HOUR)
    server.client.report_rewards("c", [(decision.id, 1.0) for decision in made])


def holdout_winning(server):
    server.client.update_campaign("c", holdout=0.5)
    rng = np.random.default_rng(0)
    teach(server.client, "c", 5 * visits(), lambda _, d: rng.random() < (0.1, 0.9)[d.holdout])


CASES = {
    "same_reward": (always_one, "only for a click"),
    "unrewarded": (unrewarded, "67% of the last 120"),
    "late_rewards": (late_rewards, "14% of the latest"),
    "feature_never_repeats": (
        lambda s: ordinary(s.client, visits(context=lambda n: {"at": f"12:00:{n}"})),
        "'context.at'",
    ),
    "feature_changes_kind": (
        lambda s: ordinary(s.client, visits(context=lambda n: {"age": "2.5" if n % 2 else 2.5})),
        "'context.age' (number and text)",
    ),
    "one_task": (
        lambda s: ordinary(s.client, visits(task=lambda n: f"shop-{n}" if n < 12 else "crawler")),
        "'crawler' sent 90%",
    ),
    "holdout_winning": (holdout_winning, "The holdout earns more"),
    "unknown_actions": (lambda s: with_events(s, "A-1"), "such as 'A-1'"),
    "no_visitors": (lambda s: with_events(s, visitor=lambda n: None), "last 40 requests"),
    "unknown_visitors": (lambda s: with_events(s, visitor=lambda n: f"U{n}"), "last 40 visitors"),
}


@on_one_database
@pytest.mark.parametrize("code", FINDINGS)
def test_each_cause_is_named_alone(server, client, code):
    client.create_campaign("c", reward_window=HOUR, seed=0)
    traffic, words = CASES[code]
    traffic(server)
    [finding] = client.get_campaign("c").findings
    assert finding.code == code
    assert words in f"{finding.problem} {finding.cure}"
    assert metric(server, "finding", campaign="c", finding=code) == 1
    assert metric(server, "finding", campaign="c") == 1


def test_the_metric_needs_no_one_to_ask_and_a_finding_goes_with_its_cause(server, client):
    client.create_campaign("c")
    always_one(server)
    eventually(lambda: metric(server, "finding", campaign="c"), "the metric shows it")
    ordinary(client, visits())
    assert client.get_campaign("c").findings == ()
    assert metric(server, "finding", campaign="c") == 0


@pytest.mark.slow
def test_late_rewards_stay_named_until_a_window_would_take_them(server, client):
    def cures():
        return [each.cure for each in server.client.get_campaign("c").findings]

    client.create_campaign("c", reward_window=2 * DAY)
    ordinary(client, visits())
    made = client.select_actions("c", visits()[:40])
    server.wait(4 * DAY)
    client.report_rewards("c", [(decision.id, 1.0) for decision in made[:20]])
    [cure] = cures()
    assert "--reward-window 7d" in cure
    if server.db.startswith("sqlite"):  # one restart is enough
        server.restart()
    assert cures() == [cure]

    server.client.update_campaign("c", reward_window=5 * DAY)
    server.client.report_rewards("c", [(decision.id, 1.0) for decision in made[20:]])
    assert cures() == []
    server.wait(40 * DAY)
    server.client.report_rewards("c", [(decision.id, 1.0) for decision in made[20:]])
    assert cures() == ["Report them sooner, as no window is longer than 30 days."]


@on_one_database
def test_no_reward_at_all_is_named_before_any_window_has_closed(client):
    client.create_campaign("c")
    client.select_actions("c", 3 * visits())
    [finding] = client.get_campaign("c").findings
    assert (finding.code, finding.problem[:15]) == ("unrewarded", "None of the 360")
