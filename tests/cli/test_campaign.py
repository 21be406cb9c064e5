import io
import re

import numpy as np
import pytest

from cobandit_cli.setting_flags import FLAGS
from cobandit_client import Candidate, LogEntry, Settings
from tests.waiting import eventually


def test_every_setting_has_a_flag():
    assert set(FLAGS) == set(Settings.__annotations__)


def test_create_sends_the_flags_that_were_given(operate, client, campaign):
    flags = "--dimension 3 --reward-window 7d --default-reward -1.0 --holdout 0.1"

    outcome = operate("campaign", "create", campaign, *flags.split())

    expected = {"dimension": 3, "reward_window": 604_800, "default_reward": -1, "holdout": 0.1}
    assert client.get_campaign(campaign).settings == {"policy": "adaptive", **expected}
    assert flags in outcome.out


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("90", 90), ("90s", 90), ("1.5m", 90), ("1h30m", 5400), ("1d 1s", 86_401), ("2w", 1_209_600)],
)
def test_durations_have_units(operate, campaign, text, seconds):
    created = operate("campaign", "create", campaign, "--half-life", text, "--json").json

    assert created["settings"]["half_life"] == seconds


@pytest.mark.parametrize("text", ["", "soon", "-1d", "nan", "3M", "500ms", "1h30"])
def test_an_unclear_duration_is_refused(operate, campaign, text):
    assert "not a duration" in operate("campaign", "create", campaign, f"--half-life={text}").error


def test_list_has_a_row_for_each_campaign(operate, client, campaign):
    client.create_campaign(campaign, dimension=1, policy="independent")
    client.select_actions(campaign, [("shop", [[1]])] * 3)

    table, listed = operate("campaign", "list").out, operate("campaign", "list", "--json").json

    assert re.search(rf"^{campaign} +independent +\w+ +\d+ +1 +3 +0 ", table, re.MULTILINE)
    assert [found["decisions"] for found in listed if found["name"] == campaign] == [3]


def test_update_changes_and_resets_settings(operate, client, campaign):
    client.create_campaign(campaign, half_life=60)

    operate("campaign", "update", campaign, "--exploration", "0", "--reset", "half-life")

    assert client.get_campaign(campaign).settings == {"policy": "factor", "exploration": 0}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--dimension 4", "dimension"),
        ("", "nothing to change"),
        ("--reset colour", "no setting called 'colour'"),
        ("--reset name", "no setting called 'name'"),
        ("--holdout 0.1 --reset holdout", "both set and reset"),
    ],
)
def test_a_refused_update_says_why_and_changes_nothing(operate, client, campaign, flags, cause):
    client.create_campaign(campaign, dimension=3)

    assert cause in operate("campaign", "update", campaign, *flags.split()).error
    assert client.get_campaign(campaign).settings == {"policy": "adaptive", "dimension": 3}


def test_show_explains_the_phase_the_lift_and_the_directions(operate, client, campaign):
    client.create_campaign(campaign, holdout=0.3, seed=0)
    random = np.random.default_rng(0)
    for _ in range(8):
        # Only the price matters: half of the shops gain from it, and half lose.
        signs, offers = [-1, 1] * 50, random.normal(size=(100, 4, 3))
        decisions = client.select_actions(
            campaign,
            [
                (f"shop-{n % 10}", [{"price": 1000 * a, "size": b, "age": c} for a, b, c in offer])
                for n, offer in enumerate(offers)
            ],
        )
        outcomes = zip(decisions, signs, offers, strict=True)
        client.report_rewards(campaign, [(d.id, s * x[d.index, 0]) for d, s, x in outcomes])
        client.refresh(campaign)

    text = operate("campaign", "show", campaign).out
    shown = operate("campaign", "show", campaign, "--json").json

    lift = client.get_campaign(campaign).lift
    assert re.search(r"^Phase +optimistic: ", text, re.MULTILINE)
    assert f"interval {lift.lower:+.3g} to {lift.upper:+.3g}): the policy beats the holdout" in text
    assert re.search(r"^ +1  [+-][\d.]+ price", text, re.MULTILINE)
    assert next(iter(shown["directions"][0])) == "price"
    assert np.shape(shown["basis"]) == (len(shown["feature_names"]), shown["rank"])


def test_an_interval_without_ends_is_null_in_json(operate, client, campaign):
    client.create_campaign(campaign, holdout=0.1)

    lift = operate("campaign", "show", campaign, "--json").json["lift"]

    assert (lift["lower"], lift["upper"]) == (None, None)
    assert "too few outcomes" in operate("campaign", "show", campaign).out


def test_an_unknown_campaign_is_named(operate, campaign):
    assert campaign in operate("campaign", "show", campaign).error


def test_delete_needs_a_yes(operate, client, campaign):
    client.create_campaign(campaign)
    client.select_action(campaign, "shop", [Candidate("a")])

    assert "decisions (1): add --yes" in operate("campaign", "delete", campaign).error
    assert operate("campaign", "delete", campaign, "--yes", "--json").json == {"deleted": campaign}
    assert campaign not in [left.name for left in client.list_campaigns()]


@pytest.mark.parametrize(("answer", "kept"), [("y\n", False), ("\n", True), ("", True)])
def test_delete_asks_at_a_terminal(operate, client, campaign, monkeypatch, answer, kept):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    client.create_campaign(campaign)
    monkeypatch.setattr("sys.stdin", Terminal(answer))

    outcome = operate("campaign", "delete", campaign)

    assert (outcome.status != 0) == kept
    assert (campaign in [left.name for left in client.list_campaigns()]) == kept


def test_a_shop_that_reports_few_of_its_misses_is_told_the_cure_and_it_works(
    operate, client, campaign
):
    client.create_campaign(campaign, reward_window=1)
    made = client.select_actions(campaign, 120 * [("shop", [Candidate("a"), Candidate("b")])])
    client.report_rewards(campaign, [(d.id, n % 4) for n, d in enumerate(made[::3])])
    eventually(lambda: client.get_campaign(campaign).findings, "the others have expired")
    assert "campaign rebuild" in operate("campaign", "update", campaign, "--default-reward=0").error

    [cure] = re.findall(r"`cobandit (.*?)`", operate("campaign", "show", campaign).out)
    shown = operate(*cure.split())

    assert "40 accepted, 120 learned from" in shown.out
    assert "Finding" not in shown.out


def test_a_rebuild_after_retention_asks_first(operate, client, campaign):
    client.create_campaign(campaign, policy="adaptive")
    client.import_log(campaign, [LogEntry("shop", "r", Candidate("a"), 1.0)])
    client.update_campaign(campaign, retention=0)
    eventually(lambda: client.get_campaign(campaign).pruned, "the log is pruned")
    rebuild = ["campaign", "rebuild", campaign, "--policy", "factor", "--reset", "retention"]

    assert re.search("removed 1 entries.*--yes", operate(*rebuild).error)
    assert client.get_campaign(campaign).learned == 1
    assert operate(*rebuild, "--yes", "--json").json["settings"] == {"policy": "factor"}


def test_an_import_prints_how_to_undo_it(operate, client, campaign, tmp_path):
    client.create_campaign(campaign)
    (tmp_path / "log.csv").write_text("task,action,reward\nshop,a,1\nshop,b,0\n")
    imported = operate("import", campaign, tmp_path / "log.csv").out
    assert operate("import", campaign, tmp_path / "log.csv", "--json").json["import_id"] is None

    undone = operate(*imported.partition("To undo it: cobandit ")[2].split())

    assert "Erased 2 " in undone.out
    assert (client.get_campaign(campaign).tasks, list(client.export_log(campaign))) == (0, [])


def test_expired_rows_of_an_export_count_as_the_default_reward(operate, client, campaign, tmp_path):
    client.create_campaign(campaign, reward_window=1)
    clicked, _ = client.select_actions(campaign, 2 * [("shop", [Candidate("a")])])
    client.report_reward(campaign, clicked.id, 1.0)
    eventually(lambda: "expired" in {entry.state for entry in client.export_log(campaign)})
    operate("export", campaign, tmp_path / "log.csv")
    client.create_campaign(f"{campaign}-new", default_reward=-1, reward_window=60)

    assert operate("import", f"{campaign}-new", tmp_path / "log.csv").status == 0

    assert [entry.reward for entry in client.export_log(f"{campaign}-new")] == [1, -1]
