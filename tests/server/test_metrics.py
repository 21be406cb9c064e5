import numpy as np
import pytest

from benchmarks.metrics import scrape
from cobandit_server.options import Options
from tests.server.calls import DIMENSION, POLICIES, metric, play, refused
from tests.waiting import eventually


def test_decisions_and_rewards_are_counted_once_whatever_their_sign(client, server):
    client.create_campaign("c", dimension=1)
    ids = [client.select_action("c", "t", [[1.0]], request_id=id_).id for id_ in "abca"]
    rewards = [(ids[0], 2.0, 0.5), (ids[1], -3.0, 0.25), (ids[0], 2.0, 0.5)]
    client.report_rewards("c", rewards)
    wanted = {
        "decisions": 3,
        "rewards": 2,
        "repeated_rewards": 1,
        "reward_gained": 2,
        "reward_lost": 3,
        "reported_regret": 0.75,
        "task_reported_regret": 0.75,
    }
    assert {name: metric(server, f"{name}_total", campaign="c") for name in wanted} == wanted


def test_estimated_regret_needs_no_report_and_stays_apart(client, server):
    client.create_campaign("c", dimension=DIMENSION, seed=0)
    play(client, "c", range(5))
    estimated = metric(server, "estimated_regret_total", campaign="c")
    assert estimated > 0
    assert metric(server, "task_estimated_regret_total", campaign="c") == pytest.approx(estimated)
    assert metric(server, "reported_regret_total", campaign="c") == 0


def test_gauges_follow_the_phase_and_the_rank(client, server):
    def gauges():
        phases = [metric(server, "phase", campaign="c", phase=p) for p in ("warmup", "optimistic")]
        return [*phases, *(metric(server, name, campaign="c") for name in ("rank", "tasks"))]

    client.create_campaign("c", dimension=DIMENSION, **POLICIES["paper"])
    assert gauges() == [1, 0, 0, 0]
    play(client, "c", range(5))
    assert gauges() == [0, 1, 2, 4]


def test_calls_are_timed_and_errors_counted_by_method_and_code(client, server):
    def counts():
        return np.array(
            [
                metric(server, "call_duration_seconds_count", method="GetTask"),
                metric(server, "call_errors_total", method="GetTask", code="NOT_FOUND") or 0,
                metric(server, "item_errors_total", method="ReportRewards", code="NOT_FOUND") or 0,
            ]
        )

    client.create_campaign("c")
    before = counts()
    with refused("NOT_FOUND"):
        client.get_task("c", "nobody")
    client.report_rewards("c", [("t/a", 1.0), ("t/b", 1.0)])
    assert list(counts() - before) == [1, 1, 2]


def test_series_by_task_stop_at_the_cap_and_the_campaigns_total_does_not(client, server):
    client.create_campaign("c", dimension=1, policy="independent")
    tasks = Options.task_series + 20
    decisions = client.select_actions("c", [(f"t{n}", [[1.0]]) for n in range(tasks)])
    client.report_rewards("c", [(decision.id, 0.0, 1.0) for decision in decisions])
    shown = {sample.labels.get("task") for sample in scrape(server.metrics_address)} - {None}
    assert len(shown) == Options.task_series
    assert metric(server, "reported_regret_total", campaign="c") == tasks


def test_a_name_stays_text_in_a_label_and_leaves_with_its_campaign(client, server):
    def shown():
        return {sample.labels.get("campaign") for sample in scrape(server.metrics_address)}

    name = 'a"} 1 \\n é'
    client.create_campaign(name, holdout=0.1)
    assert name in shown()
    client.delete_campaign(name)
    assert eventually(lambda: shown() == {None})
