"""The console's figures and charts say what happened."""

import random
import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks.clocked import DAY, HOUR
from cobandit_client import CATALOGUE, Candidate, Event, LogEntry, Request, Reward, Rules
from tests.console.reading import (
    PRODUCTS,
    card,
    chart,
    column,
    figure,
    follow,
    is_painted,
    number,
    open_page,
    rows,
    stock,
)
from tests.server.calls import teach

pytestmark = pytest.mark.slow

TWO = [Candidate("good"), Candidate("poor")]
A_TIME = r"\d+ \w+ 20\d\d, \d\d:\d\d(:\d\d)? CES?T"


def play(client, decisions, good, poor):
    teach(client, "c", [("t", TWO)] * decisions, lambda _, d: poor if d.index else good)


def step_of(page, label, step):
    expect(chart(page, label)).to_have_attribute("aria-description", re.compile(f"By the {step}"))


def test_a_newcomer_sees_the_last_minutes_with_intervals(page, server, client):
    client.create_campaign("c", holdout=0.2, seed=0)
    client.put_actions("c", PRODUCTS)
    for _ in range(3):  # as in the shop guide: only clicks, within seconds
        made = client.select_actions("c", [Request("t", CATALOGUE, slots=3)] * 100)
        client.report_rewards("c", [Reward(each.id, 1.0, slot=0) for each in made[:60]])
        server.wait(3)
        client.refresh("c")

    open_page(page, server, "campaigns/c")

    step_of(page, "Mean reward", "minute")
    ends = re.findall(r"\d\d:\d\d", chart(page, "Mean reward").get_attribute("aria-description"))
    start, end = (datetime.strptime(each, "%H:%M") for each in ends)
    assert (end - start).seconds == 600
    time, mean, interval = rows(page, "Mean reward")[-1]
    lower, upper = map(number, interval.split(" to "))
    assert re.fullmatch(A_TIME, time) and 0.1 < lower < number(mean) == 0.2 < upper < 0.3
    assert is_painted(page, "Mean reward", 0.8, 1) and not is_painted(page, "Mean reward", 0, 0.7)


def test_empty_months_are_a_gap_and_any_range_can_be_picked(page, server, client):
    client.create_campaign("c")
    old = datetime.fromtimestamp(server.now - 100 * DAY, UTC).replace(hour=12)
    days = [old + timedelta(days=n % 5) for n in range(100)]
    client.import_log("c", [LogEntry("t", n, TWO[0], n % 2, time=t) for n, t in enumerate(days)])
    play(client, 20, 1.0, 1.0)

    open_page(page, server, "campaigns/c")

    for label in "Mean reward", "Shown":
        stretches = (0, 0.05), (0.1, 0.95), (0.97, 1)
        assert [is_painted(page, label, *each) for each in stretches] == [True, False, True]
    follow(page, "Hour")
    for label in "Mean reward", "Shown":
        step_of(page, label, "minute")
    expect(figure(page, "Mean reward")).to_contain_text("1over 20 showings")
    page.get_by_label("From").fill(f"{days[1]:%Y-%m-%d}")
    page.get_by_label("To", exact=True).fill(f"{days[2]:%Y-%m-%d}")
    page.get_by_role("button", name="Show", exact=True).click()
    step_of(page, "Shown", "hour")
    assert [shown for _, shown in rows(page, "Shown")] == ["20", "20"]


def test_the_lift_ends_at_its_tile_in_any_range_and_keeps_its_periods(page, server, client):
    client.create_campaign("c", holdout=0.5, seed=0)
    for day in range(12):  # the last week alone would show no lift
        server.wait(DAY)
        play(client, 150, 1.0, float(day >= 4))
    lift = client.get_campaign("c").lift
    gain = f"{lift.policy_mean - lift.holdout_mean:+#.3g}"

    open_page(page, server, "campaigns/c")

    expect(figure(page, "Lift per outcome")).to_contain_text(re.compile(rf"\{gain} \+\d+%"))
    assert (len(rows(page, "Lift")), rows(page, "Lift")[-1][1]) == (12, gain)
    follow(page, "Day")
    step_of(page, "Lift", "hour")
    assert rows(page, "Lift")[-1][1] == gain

    server.wait(HOUR)
    client.update_campaign("c", holdout=0.25)
    server.wait(HOUR)
    client.set_rules("c", Rules(exclude=["none"]))
    requests = [Request("t", TWO, visitor=n) for n in range(40)]
    teach(client, "c", requests, lambda *_: 1.0)

    expect(column(page, "Periods", 3)).to_have_text(["visitor", "outcome"])
    new, old = rows(page, "Periods")
    assert (new[1:3], old[2], old[6]) == (["now", "25%, at random"], "50%, at random", gain)
    expect(figure(page, "Lift per visitor")).to_contain_text("too few")
    assert "holdout: 0.5 → 0.25" in rows(page, "Changes")[1][1]
    for label in "Mean reward", "Lift", "Shown":
        expect(chart(page, label).locator(".mark")).to_have_count(2)
        expect(chart(page, label).get_by_title("holdout: 0.5 → 0.25")).to_be_visible()


def test_it_marks_when_the_model_noticed_a_change(page, server, client):
    client.create_campaign("c", seed=0)
    dice = random.Random(0)
    for rates in [(0.8, 0.2)] * 8 + [(0.1, 0.8)] * 8:
        server.wait(HOUR)
        teach(client, "c", [("t", TWO)] * 100, lambda _, d, of=rates: dice.random() < of[d.index])
    noticed = client.get_campaign("c").change_times

    open_page(page, server, "campaigns/c")

    assert noticed
    expect(card(page, "Changes")).to_contain_text("The model noticed that rewards had changed")
    expect(chart(page, "Mean reward").locator(".mark.rewards")).to_have_count(len(noticed))


def test_open_windows_neither_hide_nor_flatter_the_mean_reward(page, server, client):
    client.create_campaign("c", reward_window=DAY, default_reward=0)
    made = client.select_actions("c", [("t", TWO[:1])] * 300)
    client.report_rewards("c", [(each.id, 1.0) for each in made[:75]])
    server.wait(0.5)

    open_page(page, server, "campaigns/c")

    expect(figure(page, "Mean reward")).to_contain_text("0.250over 300 showings")
    assert rows(page, "Mean reward")[0][1] == rows(page, "Actions")[0][3] == "0.250"
    expect(chart(page, "Mean reward").get_by_title("Rewards may still come")).to_be_visible()


def test_rewards_around_zero_give_a_difference_and_no_percentage(page, server, client):
    client.create_campaign("c", holdout=0.5, seed=0)
    for _ in range(4):
        play(client, 250, 1.2, -0.8)
    lift = client.get_campaign("c").lift
    assert lift.holdout_mean > 0

    for path in "", "campaigns/c", "campaigns/c/tasks/t":
        open_page(page, server, path)
        value, means, _ = figure(page, "Lift").locator("dd").all_text_contents()
        assert value == f"{lift.policy_mean - lift.holdout_mean:+#.3g}"
        assert means.startswith(f"{lift.policy_mean:#.3g} against {lift.holdout_mean:#.3g}")


def test_a_card_that_cannot_fill_is_left_out(page, server, client):
    client.create_campaign("c", dimension=2)
    rng = np.random.default_rng(0)
    teach(client, "c", [("t", np.eye(2))] * 100, lambda _, d: d.index + rng.normal(0, 0.1))

    open_page(page, server, "campaigns/c")

    titles = set(page.locator("h2").all_text_contents())
    assert {"Reward", "Traffic", "Recent decisions"} <= titles
    assert not titles & {"Actions", "Calibration", "Coverage", "Events", "Lift", "Tasks"}
    assert page.locator(".empty").count() == 0
    expect(figure(page, "Lift")).to_contain_text("not measured without a holdout")
    expect(column(page, "Decisions", 0).first).to_have_text(re.compile(A_TIME))
    follow(page, "Try it")
    expect(card(page, "The list")).to_contain_text("catalogue")


def test_events_by_kind_coverage_and_tables_that_sort_both_ways(page, server, client):
    client.create_campaign("c")
    stock(client, "c")
    server.wait(3 * DAY)
    client.record_events("c", [Event("web", n, "p1", "view") for n in range(9)])
    clicks = {"p1": (60, 200), "p2": (5, 100), "p3": (3, 3), "p4": (0, 2)}
    entries = [
        LogEntry("web", f"{id_}-{n}", Candidate(id_), float(n < clicked))
        for id_, (clicked, shown) in clicks.items()
        for n in range(shown)
    ]
    client.import_log("c", entries)

    open_page(page, server, "campaigns/c?range=24h")

    assert rows(page, "Events by kind") == [["purchase", "0", "80"], ["view", "9", "9"]]
    for kinds in ["view", "purchase"], ["purchase", "view"]:
        page.get_by_role("button", name="In this range").click()
        expect(column(page, "Events by kind", 0)).to_have_text(kinds)
    follow(page, "All")
    expect(column(page, "Events", 1)).to_have_text(["80", "0"])
    expect(card(page, "Coverage")).to_contain_text("4 of 6 actions")
    expect(card(page, "Coverage").get_by_role("link")).to_have_text(["Head torch", "Sleeping bag"])

    shown = column(page, "Actions", 2)
    expect(shown).to_have_text(["200", "100", "3", "2"])
    for heading, counts, order in (
        ("Mean reward", ["100", "200", "3", "2"], "ascending"),
        ("Shown", ["200", "100", "3", "2"], "descending"),
        ("Shown", ["2", "3", "100", "200"], "ascending"),
    ):
        page.get_by_role("link", name=heading).press("Enter")
        expect(shown).to_have_text(counts)
        expect(card(page, "Actions").locator(f"th[aria-sort={order}]")).to_have_text(heading)
        expect(page.get_by_role("link", name=heading)).to_be_focused()
