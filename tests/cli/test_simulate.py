import os
import subprocess
import sys

import psutil
import pytest

from benchmarks.metrics import scrape

SMALL = "--tasks", 12, "--dimension", 6, "--rounds", 30, "--candidates", 5
TINY = "--tasks", 2, "--dimension", 4, "--rank", 1, "--rounds", 3, "--trials", 1


def campaigns_left(outcome):
    return outcome.err.partition("Left on the server: ")[2].strip().split(", ")


def test_every_policy_beats_random_choice(operate, tmp_path):
    plot = tmp_path / "regret.png"
    regret = operate("simulate", *SMALL, "--trials", 1, "--json", "--plot", plot).json["regret"]
    assert set(regret) == {"factor", "adaptive", "paper", "independent", "random"}
    assert max(regret["factor"], regret["adaptive"], regret["independent"]) < 0.5 * regret["random"]
    assert regret["paper"] < 0.9 * regret["random"]
    assert plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_trial_depends_on_its_seed_alone(operate):
    def trials(*flags):
        outcome = operate("simulate", *SMALL, "--rounds", 9, "--json", *flags)
        return outcome.json["regret_by_trial"]

    both, second = trials("--trials", 2), trials("--trials", 1, "--seed", 1)
    for policy, totals in both.items():
        assert totals[0] != totals[1] == second[policy][0]


def test_the_metrics_show_the_regret_of_the_table(operate, server):
    outcome = operate("simulate", *SMALL, "--trials", 1, "--policy", "paper", "--json")
    [total] = [
        sample.value
        for sample in scrape(server.metrics_address)
        if sample.name == "cobandit_reported_regret_total"
        and [sample.labels["campaign"]] == campaigns_left(outcome)
    ]
    assert total / 12 == pytest.approx(outcome.json["regret"]["paper"])


def test_only_each_policys_last_campaign_is_left_on_the_server(operate, client):
    client.create_campaign("simulation-paper", dimension=1)
    before = {campaign.name for campaign in client.list_campaigns()}
    outcome = operate("simulate", *TINY, "--trials", 3, "--policy", "paper", "--policy", "paper")
    [left] = campaigns_left(outcome)
    assert {campaign.name for campaign in client.list_campaigns()} == before | {left}
    assert client.get_campaign(left).rewards == 2 * 3
    assert "best trial" in outcome.out


def test_more_tasks_than_a_batch_holds_all_play(operate, client):
    outcome = operate("simulate", *TINY, "--tasks", 1001, "--rounds", 1, "--policy", "paper")
    assert client.get_campaign(*campaigns_left(outcome)).rewards == 1001


def test_a_sweep_varies_one_size_at_a_time(operate, tmp_path):
    plot = tmp_path / "sweeps.svg"
    result = operate("simulate", *TINY, "--sweep", "--json", "--plot", plot).json
    assert {size: list(sweep) for size, sweep in result["sweeps"].items()} == {
        "dimension": ["4", "8", "12"],
        "rank": ["1", "2", "4"],
        "tasks": ["4", "8", "16"],
    }
    assert result["sweeps"]["rank"]["1"] == result["regret"] != result["sweeps"]["rank"]["2"]
    assert "paper, by tasks" in plot.read_text()
    assert len(operate("simulate", *TINY, "--sweep").out.splitlines()) == 2 + 8


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--rank", 101], "rank of 101 exceeds the dimension, 100"),
        (["--sweep", "--dimension", 7], "--sweep raises the rank to 8"),
        (["--rounds", 0], "--rounds"),
        (["--policy", "best"], "'best' is not one of"),
        (["--plot", "regret.txt"], "must end in one of .png"),
        (["--plot", "no-such-folder/regret.png"], "No such file or directory"),
    ],
)
def test_bad_flags_are_refused_before_a_server_starts(run, flags, cause):
    assert cause in run("simulate", *flags).error


@pytest.mark.slow
def test_its_own_server_ignores_the_users_variables(run, monkeypatch, tmp_path):
    monkeypatch.setenv("COBANDIT_SERVER", "not an address")
    monkeypatch.setenv("COBANDIT_SERVE_TLS_CERT", str(tmp_path / "missing.pem"))
    outcome = run("simulate", *TINY)
    assert outcome.status == 0
    assert "/metrics" in outcome.err
    assert len(outcome.out.splitlines()) == 2 + 5


@pytest.mark.slow
def test_being_killed_leaves_no_server_and_no_files(tmp_path):
    command = [sys.executable, "-m", "cobandit_cli", "simulate"]
    env = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, env=env, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "Started a server" in process.stderr.readline()
            [server] = psutil.Process(process.pid).children()
            assert list(tmp_path.iterdir())
        finally:
            process.terminate()
        assert process.stderr.read() == "cobandit: interrupted\n"
    assert not server.is_running()
    assert not list(tmp_path.iterdir())
