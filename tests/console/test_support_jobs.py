"""Getting started, finding things and explaining them, in the console."""

import re
import signal
import subprocess
import sys
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from benchmarks.clocked import DAY
from cobandit_client import CATALOGUE, Candidate, Event, Request, Rules
from tests import programs
from tests.console.reading import (
    PRODUCTS,
    card,
    chart,
    column,
    figure,
    follow,
    open_page,
    rows,
    search,
    stock,
)
from tests.server.calls import teach

pytestmark = pytest.mark.slow

MARKUP = "<img src=x onerror=alert(1)>/#?%'"


@pytest.mark.parametrize("has_orders", [False, True])
def test_the_first_steps_work_and_stay_until_there_is_traffic(page, server, client, has_orders):
    open_page(page, server)
    steps = card(page, "First steps")
    expect(steps).to_contain_text("cobandit campaign create shop")

    client.create_campaign(MARKUP)
    if has_orders:
        stock(client, MARKUP)
        expect(steps).to_contain_text("whole_catalogue")
    for left in 2, 1:
        expect(steps.locator("pre")).to_have_count(left)
        answer = programs.run(
            "sh", "-c", f"{steps.locator('pre').first.text_content()} --noproxy '*'"
        )
        assert "error" not in answer

    expect(figure(page, "Mean reward")).to_contain_text("1over 1")
    expect(steps).to_have_count(0)


def test_paging_under_traffic_gives_each_decision_once(page, server, client):
    def send(count):
        server.wait(1)
        return [each.id for each in client.select_actions("c", [("t", PRODUCTS[:2])] * count)]

    client.create_campaign("c")
    made, seen = send(600) + send(467), []
    open_page(page, server, "campaigns/c/decisions")
    earlier = page.get_by_role("link", name="Earlier decisions")
    while True:
        links = column(page, "Decisions", 0).locator("a")
        seen += links.evaluate_all("all => all.map(a => decodeURIComponent(a.hash.split('/')[4]))")
        send(7)
        if len(seen) == 50:  # the first page is loaded again before the reader goes on
            page.reload()
            expect(links).to_have_count(50)
        if not earlier.count():
            break
        first = links.first.get_attribute("href")
        earlier.click()
        expect(links.first).not_to_have_attribute("href", first)

    assert sorted(seen) == sorted(made)
    expect(card(page, "Decisions")).to_contain_text("The log has no earlier ones")
    follow(page, "Show the newest")
    expect(earlier).to_be_visible()


def test_a_list_shows_its_click_reasons_pins_and_rules(page, server, client):
    client.create_campaign("c", seed=0)
    client.put_actions("c", PRODUCTS)
    requests = [("t", [each.action_id]) for each in PRODUCTS] * 20
    teach(client, "c", requests, lambda _, d: float(d.action_id < "p4"))
    client.set_rules("c", Rules(max_per={"kind": 2}))
    server.wait(1)
    context = {"user": 1234567890123456789}
    made = client.select_action("c", "t", CATALOGUE, slots=5, pins={2: "p6"}, context=context)
    client.report_reward("c", made.id, 1.0, slot=1)
    server.wait(60)
    client.refresh("c")
    clicked = client.get_action("c", made.slots[1].action_id).title

    open_page(page, server, "campaigns/c/decisions")
    expect(column(page, "Decisions", 2).first.locator("strong")).to_have_text(clicked)
    expect(column(page, "Decisions", 4).first).to_have_text("1")
    column(page, "Decisions", 0).locator("a").first.click()

    expect(figure(page, "Reward")).to_have_text(f"Reward1from {clicked} in slot 1")
    slots = rows(page, "Slots")
    assert [row[0] for row in slots] == ["0", "1", "2", "3"]
    assert [row[1] for row in slots if "Pinned" in row[1]] == ["Sleeping bag p6 Pinned"]
    expect(card(page, "Served")).to_contain_text(f"The list is short. {made.shortfall[0].upper()}")
    assert {(row[0].split()[0], row[1]) for row in rows(page, "Rules")} == {
        ("max_per", "the campaign"),
        ("pins", "the request"),
    }
    reasons = card(page, "Reasons").locator("details")
    expect(reasons).to_contain_text(["its kind being"] * 4)
    expect(reasons.nth(1).locator("table")).to_be_visible()
    expect(card(page, "Context")).to_contain_text("user: 1234567890123456789")


def test_a_finding_on_late_rewards_outlasts_a_restart(page, server, client):
    client.create_campaign("c", reward_window=2 * DAY)
    made = client.select_actions("c", [("t", PRODUCTS)] * 20)
    server.wait(2.5 * DAY)
    client.report_rewards("c", [(each.id, 1.0) for each in made])
    server.restart()

    open_page(page, server, "campaigns/c")

    finding = page.locator(".finding", has_text="came after their window")
    expect(finding.locator("code")).to_have_text("cobandit campaign update c --reward-window 3d")


def test_search_leads_to_a_product_a_visitor_a_task_and_a_decision(page, server, client):
    for name in "c", "other":
        client.create_campaign(name, event_rewards={"click": 1})
    stock(client, "c", task="north-store")
    client.select_action("c", "north-store", ["p3"], visitor="guest", request_id="order-4711")
    server.wait(1)
    client.record_events("c", [Event("north-store", "guest", "p3", "click")])
    client.merge_visitors("c", "north-store", "guest", "customer-12")
    open_page(page, server)

    search(page, "TEAP")
    follow(page, "Teapot")
    expect(figure(page, "Shown")).to_contain_text("never been in a list")
    assert rows(page, "List")[0] == ["0", "Green tea p2", "bought with Teapot"]
    search(page, "strainer")
    follow(page, "Tea strainer")
    expect(figure(page, "Mean reward").locator(".value")).to_have_text("1")

    search(page, "mer-12")
    follow(page, "customer-12")
    expect(page.locator("main")).to_contain_text("Formerly guest")
    latest, *bought = rows(page, "History")
    assert latest[1:] == ["click from a list", "Tea strainer p3"]
    assert {row[2] for row in bought} == {"Teapot p1", "Green tea p2"}
    assert len(rows(page, "List")) == 6 and rows(page, "Decisions")[0][-1] == "1"

    search(page, "471")
    follow(page, "north-store/order-4711")
    expect(page.locator("h1")).to_have_text("Why Tea strainer?")
    search(page, "th-st")
    follow(card(page, "Tasks"), "north-store")
    expect(card(page, "Events")).to_be_visible()
    search(page, "nowhere")
    expect(page.locator("main")).to_contain_text("No action, visitor, task or decision")


def test_try_it_gives_the_list_of_now_and_logs_nothing(page, server, client):
    def ask(**fields):
        for label in "Visitor", "Looking at", "Filter":
            page.get_by_label(label).fill(fields.get(label.split()[0].lower(), ""))
        page.get_by_role("button", name="Show the list").click()

    client.create_campaign("c")
    stock(client, "c")
    client.set_rules("c", Rules(exclude_had=["purchase"]))
    open_page(page, server, "campaigns/c")
    follow(page, "Try it")
    found = card(page, "The list")
    expect(found).to_contain_text("For a stranger")

    ask(looking="torch")
    expect(found).to_contain_text("looking at Head torch")
    assert rows(page, "List")[0] == ["0", "Tent p4", "bought with Head torch"]
    ask(visitor="customer-2", filter='{"price": {"$lt": 100}}')
    expect(found).to_contain_text("For customer-2.")
    best = client.select_action(
        "c",
        "web",
        CATALOGUE,
        visitor="customer-2",
        filter={"price": {"$lt": 100}},
        slots=9,
        preview=True,
    )
    assert [row[1:] for row in rows(page, "List")] == [
        [f"{each.title} {each.action_id}", each.reason] for each in best.slots
    ]
    assert {row[0].split()[0] for row in rows(page, "Rules")} == {"filter", "exclude_had"}
    for fields, words in (
        ({"visitor": "mer-3"}, "Also like “mer-3”: customer-30"),
        ({"looking": "kettle"}, "No action has “kettle”"),
        ({"filter": "price < 5"}, "The filter is not JSON"),
        ({"filter": '{"price": {"$under": 5}}'}, "$under"),
    ):
        ask(**fields)
        expect(page.locator("main")).to_contain_text(words)
    assert client.get_campaign("c").decisions == 0


def test_it_says_who_does_not_get_the_list_and_what_keeps_a_product_out(page, server, client):
    client.create_campaign("c", holdout=0.5, seed=0)
    stock(client, "c")
    client.set_rules("c", Rules(filter={"price": {"$lt": 100}}, max_per={"kind": 3}))
    requests = [Request("web", CATALOGUE, visitor=n) for n in range(20)]
    sides = {each.holdout: n for n, each in enumerate(client.select_actions("c", requests))}

    for is_held_out, visitor in sides.items():
        for path in f"visitors/{visitor}?task=web", f"try?visitor={visitor}":
            open_page(page, server, f"campaigns/c/{path}")
            assert page.get_by_text("they do not get the model's list").count() == is_held_out
    assert len(sides) == 2

    open_page(page, server, "campaigns/c/actions/p4")
    [rule] = card(page, "Kept out by a rule").locator("tbody tr").all_text_contents()
    assert rule.startswith('filter {"price"')
    expect(card(page, "Events")).to_contain_text("purchase20")
    follow(card(page, "What goes with it"), "Head torch")
    expect(page.locator("h1")).to_have_text("Head torch")
    expect(card(page, "Kept out by a rule")).to_have_count(0)


def test_every_page_shows_names_as_text_and_fits_a_phone(page, server, client):
    client.create_campaign(MARKUP, holdout=0.4, seed=0)
    ids, tasks = [MARKUP, "..", "x" * 200], [MARKUP, "other"]
    client.put_actions(MARKUP, [Candidate(id_, {MARKUP: id_}) for id_ in ids])
    requests = [Request(task, CATALOGUE, context={MARKUP: MARKUP}) for task in tasks] * 100
    for _ in range(3):
        teach(client, MARKUP, requests, lambda r, d: float(d.index == tasks.index(r.task)))
    client.set_rules(MARKUP, Rules(max_per={MARKUP: 2}), task=MARKUP)
    client.record_events(MARKUP, [Event(MARKUP, who, MARKUP, MARKUP) for who in (MARKUP, ".")])
    made = client.select_action(MARKUP, MARKUP, CATALOGUE, visitor=MARKUP, slots=2)
    page.set_viewport_size({"width": 360, "height": 700})
    name = quote(MARKUP, safe="")
    own, of_task = f"campaigns/{name}", f"?task={name}"

    for path, text in {
        "": "the policy beats the holdout",
        f"{own}/tasks/{name}": f"{MARKUP}={MARKUP}",
        f"{own}/actions": "x" * 200,
        f"{own}/actions/{name}": f"{MARKUP}: {MARKUP}",
        f"{own}/actions/..": f"{MARKUP}: ..",
        f"{own}/visitors/{name}{of_task}": "What they were shown",
        f"{own}/visitors/.{of_task}": "History",
        f"{own}/decisions{of_task}": "Earlier decisions",
        f"{own}/decisions/{quote(made.id, safe='')}": "Rules that applied",
        f"{own}/try{of_task}&visitor={name}": f"For {MARKUP}",
        "search?q=img": "Visitors",
        "campaigns/100%": "Campaign '100%' does not exist",
        own: "Features that matter",
    }.items():
        open_page(page, server, path)
        expect(page.locator("main")).to_contain_text(text)
        assert page.locator("main img").count() == 0
        assert page.locator("html").evaluate("root => root.scrollWidth") <= 360, path

    for label in "Mean reward", "Lift", "Regret", "Calibration", "Events", "Map of the tasks":
        expect(chart(page, label).locator("canvas")).to_be_visible()
    light = page.locator("body").evaluate("body => getComputedStyle(body).backgroundColor")
    page.emulate_media(color_scheme="dark")
    expect(page.locator("body")).not_to_have_css("background-color", light)


def test_the_demo_prints_an_address_at_which_shops_learn(page):
    command = [sys.executable, "-m", "cobandit_cli.console_demo", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            page.goto(
                next(found[0] for line in demo.stdout if (found := re.search(r"http://\S+", line)))
            )
            for text in "front-page", "Shadow mode", "all have a reward of 1", "events":
                expect(page.locator("main")).to_contain_text(text)
        finally:
            demo.send_signal(signal.SIGINT)
    assert demo.returncode == 0
