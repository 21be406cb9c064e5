"""The console in a real browser."""

import re
import signal
import subprocess
import sys

import pytest
from playwright.sync_api import expect, sync_playwright

from cobandit_client import Candidate, Client, Request
from tests.programs import program
from tests.server.calls import teach
from tests.waiting import PATIENCE, eventually
from tests.web.calls import http

MARKUP = "<img src=x onerror=alert(1)>/#?%"
expect.set_options(timeout=1000 * PATIENCE)
pytestmark = pytest.mark.slow


@pytest.fixture
def page():
    """It fails its test on a script's error, a breach of the policy, or a request elsewhere."""
    quiet = ["--disable-background-networking", "--disable-component-update", "--no-proxy-server"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program("chromium", "chromium"), args=quiet
        )
        page, faults = browser.new_page(), []
        page.set_default_timeout(1000 * PATIENCE)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.on("console", lambda m: "Failed to load resource" in m.text or faults.append(m.text))
        page.on("request", lambda r: r.url.startswith("http://127.0.0.1:") or faults.append(r.url))
        yield page
        browser.close()
    assert faults == []


def fill(client, campaign, tasks):
    client.create_campaign(campaign, holdout=0.4, seed=0)
    offer = [Candidate(name, {MARKUP: name}) for name in (MARKUP, "plain", "x" * 200)]
    requests = [Request(task, offer, context={MARKUP: MARKUP}) for task in tasks] * 100
    for _ in range(3):
        teach(client, campaign, requests, lambda r, d: float(d.index == tasks.index(r.task)))


def heading(page, name):
    return page.get_by_role("heading", name=name, exact=True)


def test_every_page_shows_names_as_text_and_fits_a_phone(page, start_server):
    server = start_server("--http", "127.0.0.1:0")
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(server.http_url)
    expect(page.locator("pre").first).to_contain_text("cobandit campaign create")
    with Client(server.address) as client:
        fill(client, MARKUP, [MARKUP, "other"])

    def check(*texts):
        for text in texts:
            expect(page.locator("main")).to_contain_text(text)
        assert page.locator("main img").count() == 0
        assert page.locator("html").evaluate("root => root.scrollWidth") <= 360

    page.get_by_role("link", name=MARKUP).press("Enter")  # which comes with no reload
    check("over the holdout", "Winning actions", "Features that matter", "x" * 200)
    for label in "Mean reward", "Lift", "Regret", "Calibration", "Map of the tasks":
        expect(page.get_by_role("img", name=label, exact=True).locator("canvas")).to_be_visible()
    page.get_by_role("link", name="Action", exact=True).press("Enter")
    expect(page.locator("th[aria-sort]")).to_have_text("Action")
    expect(page.get_by_role("link", name="Action", exact=True)).to_be_focused()
    page.locator("summary[data-of='Map of the tasks']").press("Enter")
    page.get_by_role("region", name="Map of the tasks").get_by_role("link", name=MARKUP).press(
        "Enter"
    )
    check("Influence", f"{MARKUP}={MARKUP}")
    page.get_by_role("link", name="More decisions").click()
    expect(page.locator("tbody tr")).to_have_count(50)
    page.locator("tbody a").first.click()
    check("Reasons", "Candidates", f"{MARKUP}: {MARKUP}", "model of now")

    light = page.locator("body").evaluate("body => getComputedStyle(body).backgroundColor")
    page.emulate_media(color_scheme="dark")
    expect(page.locator("body")).not_to_have_css("background-color", light)
    page.goto(f"{server.http_url}/#/campaigns/none")
    check("campaign 'none' does not exist")


def test_a_long_id_shows_all_its_digits(page, server, client, campaign):
    client.create_campaign(campaign)
    context = {"user": 1234567890123456789, "order": 4006381333931}
    client.select_action(campaign, "t", [Candidate("a")], context=context)
    page.goto(f"{server.http_url}/#/campaigns/{campaign}/decisions")
    page.locator("tbody a").first.click()
    for name, digits in context.items():
        expect(page.locator("main")).to_contain_text(f"{name}: {digits}")


def test_it_asks_for_a_key_and_shows_what_that_may_see(page, start_server, run):
    server = start_server("--http", "127.0.0.1:0")
    with Client(server.address) as client:
        fill(client, "shops", ["own", "rival"])
    flags = {"platform": ["--campaign", "shops", "--task", "own"], "read-only": []}
    keys = {
        r: run("key", "create", r, "--role", r, *flags[r], "--db", server.db).out.strip()
        for r in flags
    }
    eventually(
        lambda: http(server, "GET", "/v1/caller").status_code == 401, "the keys are in force"
    )

    def sign_in(key):
        page.get_by_label("API key").fill(key)
        page.keyboard.press("Enter")

    page.goto(server.http_url)
    sign_in("wrong")
    expect(page.get_by_role("alert")).to_contain_text("unknown or revoked")
    sign_in(keys["platform"])
    page.get_by_role("link", name="own").click()
    expect(heading(page, "Winning actions")).to_be_visible()
    assert "rival" not in page.content()
    page.goto(f"{server.http_url}/#/campaigns/shops/tasks/rival")
    expect(page.locator("main")).to_contain_text("this key may not use task 'rival'")
    page.get_by_role("button", name="Sign out").click()
    sign_in(keys["read-only"])
    page.get_by_role("link", name="shops").click()
    expect(heading(page, "Map of the tasks")).to_be_visible()


def test_the_demo_prints_an_address_at_which_shops_learn(page):
    command = [sys.executable, "-m", "cobandit_cli.console_demo", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            page.goto(
                next(found[0] for line in demo.stdout if (found := re.search(r"http://\S+", line)))
            )
            for text in "front-page", "Shadow mode", "all have a reward of 1":
                expect(page.locator("main")).to_contain_text(text)
        finally:
            demo.send_signal(signal.SIGINT)
    assert demo.returncode == 0
