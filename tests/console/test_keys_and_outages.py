"""The console shows only what a key may see, and nothing that is gone without saying so."""

import signal
from contextlib import ExitStack, contextmanager

import pytest
from playwright.sync_api import expect

from benchmarks.clocked import ClockedServer
from cobandit_client import CATALOGUE, Candidate, Client, Event, Request
from cobandit_server.keys import Role, new_key
from cobandit_store import api_keys
from tests.console.reading import (
    card,
    chart,
    column,
    figure,
    follow,
    open_page,
    rows,
    search,
    sign_in,
    stock,
)
from tests.server.calls import stored, teach
from tests.waiting import eventually
from tests.web.calls import http

pytestmark = pytest.mark.slow


def fill(client):
    client.create_campaign("shops", holdout=0.2, seed=0)
    for task in "own", "eu-1", "rival":
        stock(client, "shops", task)
        client.put_actions("shops", [Candidate(f"{task}-special")], task=task)
        client.record_events("shops", [Event(task, f"{task}-fan", "p1", f"{task}-like")])
        requests = [Request(task, CATALOGUE, visitor=f"{task}-fan")] * 20
        teach(client, "shops", requests, lambda _, d: float(d.index % 2))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A server with keys, of which `client` has an operator's."""
    folder = tmp_path_factory.mktemp("keys")
    server = ClockedServer(f"sqlite:///{folder}/cobandit.db", folder)
    fill(server.client)
    server.client.close()
    server.client = Client(server.address, api_key=make_key(server, Role.OPERATOR), timeout=120)
    yield server
    server.stop()


def make_key(server, role=Role.READER, tasks=(), rate=None):
    secret, row = new_key("test", role, "shops" if tasks else None, tasks, rate)
    with stored(server) as db:
        api_keys.insert(db, row)
    eventually(lambda: http(server, "GET", "/v1/caller", key=secret).json().get("name"))
    return secret


def enter(page, server, key, path):
    open_page(page, server, path)
    sign_in(page, key)


def start_reading(page):
    """All that once stopped the page from changing."""
    card(page, "Reward").get_by_text("As a table").click()
    card(page, "Reward").locator("h2").select_text()
    chart(page, "Mean reward").hover()


@contextmanager
def stalled(server):
    server.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        server.process.send_signal(signal.SIGCONT)


def test_a_platform_sees_and_finds_only_its_own(page, site):
    enter(page, site, "wrong", "")
    expect(page.get_by_role("alert")).to_contain_text("unknown or revoked")
    answers = []
    page.on("response", lambda response: answers.append(response))
    sign_in(page, make_key(site, Role.PLATFORM, ["own", "eu-*"]))

    follow(page, "Any that begins with “eu-”")
    expect(column(page, "Tasks", 0)).to_have_text(["eu-1"])
    search(page, "fan")
    expect(column(page, "Visitors", 0)).to_have_text(["own-fan", "eu-1-fan"])
    follow(page, "own-fan")
    follow(card(page, "History"), "Teapot")
    expect(card(page, "What goes with it")).to_contain_text("own-special")
    follow(page.get_by_label("Breadcrumbs"), "own")
    expect(card(page, "Events")).to_contain_text("own-like")
    for tab, title in ("Try it", "The list"), ("Actions", "Coverage"), ("Decisions", "Decisions"):
        follow(page.get_by_label("Pages"), tab)
        expect(card(page, title)).to_be_visible()
    column(page, "Decisions", 0).locator("a").first.click()
    expect(card(page, "Candidates")).to_be_visible()
    assert {each.status for each in answers} == {200}
    assert not [each.url for each in answers if "rival" in each.text()]

    for path in "tasks/rival", "visitors/rival-fan?task=rival", "try?task=rival":
        open_page(page, site, f"campaigns/shops/{path}")
        expect(page.locator("main")).to_contain_text("This key may not use task 'rival'")


def test_a_key_with_three_calls_a_second_opens_its_page(page, site):
    enter(page, site, make_key(site, Role.PLATFORM, ["own"], rate=3), "campaigns/shops/tasks/own")
    expect(card(page, "Recent decisions")).to_be_visible()


def test_what_is_erased_or_revoked_goes_while_it_is_being_read(page, site):
    site.wait(1)
    site.client.select_action("shops", "own", CATALOGUE, visitor="leaver")
    enter(page, site, key := make_key(site), "campaigns/shops")
    expect(card(page, "Recent decisions")).to_contain_text("leaver")
    page.get_by_role("searchbox").fill("half a wo")
    start_reading(page)

    site.client.forget("shops", task="own", visitor="leaver")

    expect(page.locator("main")).not_to_contain_text("leaver")
    expect(card(page, "Reward").locator("table")).to_be_visible()
    expect(page.get_by_role("searchbox")).to_have_value("half a wo")
    assert page.evaluate("String(getSelection())") == "Reward"
    page.get_by_label("Live").uncheck()
    expect(page.get_by_role("status")).to_contain_text("Paused. These figures are from")
    page.get_by_label("Live").check()
    start_reading(page)

    with stored(site) as db:
        api_keys.revoke(db, key.split("_")[1], site.now)

    expect(page.get_by_role("alert")).to_contain_text("unknown or revoked")
    assert "shops" not in page.content()


def test_a_stall_gets_a_notice_and_signing_out_waits_for_nothing(page, site):
    page.clock.install()
    enter(page, site, make_key(site), "campaigns/shops")
    before = int(figure(page, "Decisions").locator(".value").text_content())
    with stalled(site):
        expect(page.get_by_role("status")).to_contain_text("Paused: the server is not answering")
        page.clock.fast_forward(35_000)
    expect(page.get_by_role("status")).to_be_empty()
    site.client.select_action("shops", "own", CATALOGUE)
    expect(figure(page, "Decisions").locator(".value")).to_have_text(str(before + 1))

    with stalled(site):
        page.get_by_role("button", name="Sign out").click()
        assert page.get_by_label("API key").is_visible() and "shops" not in page.content()


def test_replicas_show_each_others_work_and_a_stopped_one_is_noticed(page, postgres_url, tmp_path):
    with ExitStack() as stack:
        shown, other = (ClockedServer(postgres_url, tmp_path) for _ in range(2))  # with one clock
        stack.callback(other.stop)
        stack.callback(shown.stop)
        fill(other.client)
        open_page(page, shown, "campaigns/shops")
        expect(figure(page, "Decisions")).to_contain_text("60")
        assert rows(page, "Events by kind")[0] == ["purchase", "240", "240"]
        expect(card(page, "Coverage")).to_contain_text("of 9 actions")

        search(page, "RIVAL-F")
        follow(page, "rival-fan")
        expect(card(page, "Their list now")).to_contain_text("Green tea")
        other.client.forget("shops", task="rival", visitor="rival-fan")
        expect(page.locator("main")).to_contain_text("Visitor 'rival-fan' does not exist")

        open_page(page, shown, "campaigns/shops")
        start_reading(page)
        other.wait(60)
        other.client.update_campaign("shops", holdout=0.1)
        other.client.select_action("shops", "own", CATALOGUE)
        expect(figure(page, "Decisions")).to_contain_text("41")
        expect(card(page, "Changes")).to_contain_text("holdout: 0.2 → 0.1")
        shown.stop()
        expect(page.get_by_role("status")).to_contain_text("Paused: the server cannot be reached")
