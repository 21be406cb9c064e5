"""promtool plays made-up series through the recording rules and the alerts."""

from typing import NamedTuple

import pytest
import yaml

from tests.programs import DEPLOY, program, run

FOLDER = DEPLOY / "prometheus"
CAMPAIGN = 'job="cobandit", campaign="shops"'
# A plain replica, and one with two workers.
PROCESSES = ['instance="a"', 'instance="b", worker="0"', 'instance="b", worker="1"']


def each(name, *values, labels=CAMPAIGN):
    """A series on every process: the same on all, or one of `values` on each."""
    values = values * len(PROCESSES) if len(values) == 1 else values
    return {f"{name}{{{labels}, {at}}}": one for at, one in zip(PROCESSES, values, strict=True)}


def counter(name, *stretches, labels=CAMPAIGN):
    """Rises by (amount, steps) after (amount, steps). The first replica restarts on the way."""
    rises = [amount for amount, steps in stretches for _ in range(steps)]

    def totals(restart):
        sums = (sum(rises[restart if n > restart else 0 : n]) for n in range(len(rises) + 1))
        return " ".join(map(str, sums))

    restarted, steady = totals(len(rises) * 3 // 4), totals(0)
    return each(f"cobandit_{name}_total", restarted, steady, steady, labels=labels)


class Story(NamedTuple):
    series: dict[str, str]
    steps: int = 60
    minutes_a_step: int = 1


def regret_days(kind, *daily_regret, decisions=100):
    """Three days of decisions, whose rewards are 0.5 on average."""
    series = counter(f"{kind}_regret", *[(decisions * regret, 24) for regret in daily_regret])
    for name in ("decisions", "rewards", "outcomes"):
        series |= counter(name, (decisions, 72))
    series |= counter("reward_gained", (decisions / 2, 72)) | counter("reward_lost", (0, 72))
    return Story(series, steps=72, minutes_a_step=60)


def traffic(decisions, *rewards):
    """Four hours, in steps of five minutes."""
    return Story(counter("decisions", (decisions, 48)) | counter("rewards", *rewards), 48, 5)


def refits(result, *stretches):
    return counter("refits", *stretches, labels=f'{CAMPAIGN}, result="{result}"')


def calls(code, failures):
    method = 'job="cobandit", method="SelectAction"'
    series = each("cobandit_call_duration_seconds_count", "0+100x60", labels=method)
    return Story(series | counter("call_errors", (failures, 60), labels=f'{method}, code="{code}"'))


def database(*values):
    return Story(each("cobandit_database_up", *values, labels='job="cobandit"'))


# For each alert, the stories in which it fires once, and those in which it must not fire.
CASES = {
    "CobanditRegretNotFlattening": (
        {
            "steep and straight": regret_days("estimated", 0.3, 0.3, 0.3),
            "bends upwards": regret_days("reported", 0.3, 0.02, 0.2),
        },
        {
            "still flattens": regret_days("estimated", 0.9, 0.5, 0.3),
            "straight but shallow": regret_days("estimated", 0.3, 0.02, 0.02),
            "too few decisions": regret_days("estimated", 0.3, 0.3, 0.3, decisions=5),
        },
    ),
    "CobanditRewardsStopped": (
        {
            "they stop": traffic(10, (5, 24), (0, 24)),
            "they never came": traffic(100, (0, 48)),
        },
        {
            "they go on": traffic(100, (5, 48)),
            "they are rare": traffic(10, (1, 1), (0, 47)),
            "nothing is decided": traffic(0, (5, 24), (0, 24)),
        },
    ),
    "CobanditTaskMuted": (
        {"it lasts": Story(each("cobandit_muted_tasks", "0x10 1x50"))},
        {"it passes": Story(each("cobandit_muted_tasks", "0x10 1x10 0x40"))},
    ),
    "CobanditRefitsFailing": (
        {"all fail": Story(refits("failed", (0, 20), (1, 40)) | refits("published", (0, 60)))},
        {
            "one fails": Story(refits("failed", (0, 10), (1, 1), (0, 49))),
            "others succeed": Story(refits("failed", (1, 60)) | refits("published", (1, 60))),
        },
    ),
    "CobanditHoldoutAhead": (
        {"surely": Story(each("cobandit_lift_upper", "-0.01x60"))},
        {"perhaps": Story(each("cobandit_lift_upper", "0.01x60"))},
    ),
    "CobanditDatabaseLost": (
        {"by one worker": database("1x60", "1x60", "1x50 0x10")},
        {"for a moment": database("1x30 0 1x30")},
    ),
    "CobanditReplicaDown": (
        {"it stays down": Story({'up{job="cobandit", instance="a"}': "1x50 0x10"})},
        {"it restarts": Story({'up{job="cobandit", instance="a"}': "1x30 0 1x30"})},
    ),
    "CobanditCallsFailing": (
        {"the server's fault": calls("INTERNAL", 5)},
        {"the callers' fault": calls("INVALID_ARGUMENT", 5), "few": calls("INTERNAL", 0.5)},
    ),
}


@pytest.fixture
def expect(tmp_path):
    """Checks the one value, or the absence, of each query at the end of a story."""

    def check(story, values):
        step, end = f"{story.minutes_a_step}m", f"{story.steps * story.minutes_a_step}m"
        queries = [
            {
                "expr": f"round(sum({query}), 1e-6)",
                "eval_time": end,
                "exp_samples": [] if value is None else [{"labels": "{}", "value": value}],
            }
            for query, value in values.items()
        ]
        series = [{"series": name, "values": text} for name, text in story.series.items()]
        test = {
            "rule_files": [str(FOLDER / "rules.yml"), str(FOLDER / "alerts.yml")],
            "evaluation_interval": step,
            "group_eval_order": [group["name"] for group in groups("rules") + groups("alerts")],
            "tests": [{"interval": step, "input_series": series, "promql_expr_test": queries}],
        }
        (tmp_path / "test.yml").write_text(yaml.safe_dump(test))
        run(program("promtool", "prometheus"), "test", "rules", tmp_path / "test.yml")

    return check


def groups(file):
    return yaml.safe_load((FOLDER / f"{file}.yml").read_text())["groups"]


def stories(side):
    return [
        pytest.param(alert, story, id=f"{alert}: {name}")
        for alert, sides in CASES.items()
        for name, story in sides[side].items()
    ]


def test_the_configuration_is_valid():
    promtool = program("promtool", "prometheus")
    assert "2 rule files found" in run(promtool, "check", "config", FOLDER / "prometheus.yml")


def test_every_alert_has_stories_of_both_kinds():
    alerts = {rule["alert"] for group in groups("alerts") for rule in group["rules"]}
    assert alerts == {alert for alert, sides in CASES.items() if all(sides)}


@pytest.mark.parametrize(("alert", "story"), stories(0))
def test_an_alert_fires_once_however_many_replicas(expect, alert, story):
    expect(story, {f'ALERTS{{alertname="{alert}", alertstate="firing"}}': 1})


@pytest.mark.parametrize(("alert", "story"), stories(1))
def test_an_alert_stays_quiet_throughout(expect, alert, story):
    firing = f'ALERTS{{alertname="{alert}", alertstate="firing"}}'
    expect(story, {f"last_over_time({firing}[1w])": None})


def test_rates_and_means_add_up_the_processes_across_a_restart(expect):
    rises = {
        "decisions": 120,
        "rewards": 60,
        "outcomes": 80,
        "reward_gained": 100,
        "reward_lost": 20,
        "estimated_regret": 240,
        "reported_regret": 180,
    }
    series = {}
    for name, rise in rises.items():
        series |= counter(name, (rise, 8))  # the restart falls inside the last five minutes
    expect(
        Story(series, steps=8),
        {
            "campaign:cobandit_decisions:rate5m": 6,
            "campaign:cobandit_rewards:rate5m": 3,
            "campaign:cobandit_reward:mean5m": 1,
            "campaign:cobandit_estimated_regret:mean5m": 2,
            "campaign:cobandit_reported_regret:mean5m": 3,
        },
    )


@pytest.mark.parametrize("kind", ["estimated", "reported"])
@pytest.mark.parametrize(
    ("values", "total"),
    [
        pytest.param(["5 7 stale 1 4", "0 1 2 3 4", "0 0 0 0 0"], 15, id="a restart"),
        pytest.param(["5 7 8 9 9", "1 2 stale _ _", "_ _ _ 3 4"], 15, id="one leaves, one joins"),
        pytest.param(["5 stale _ 8 9", "1 stale _ 1 2", "0 stale _ 0 4"], 15, id="failed scrapes"),
        pytest.param(["5 7 stale _ _"] * 3, None, id="the campaign is deleted"),
    ],
)
def test_cumulative_regret_counts_everything_once(expect, kind, values, total):
    story = Story(each(f"cobandit_{kind}_regret_total", *values), steps=4)
    expect(story, {f"campaign:cobandit_{kind}_regret:cumulative": total})
