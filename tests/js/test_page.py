"""The JavaScript client in a real browser, on the guide's page and with its `browser` key."""

import re
import signal
import threading
import time
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect, sync_playwright

from cobandit_client import Client
from cobandit_simulator import local_server
from tests.js.package import OFFLINE
from tests.programs import ROOT, program
from tests.test_docs import blocks_of, follow
from tests.waiting import PATIENCE, eventually

expect.set_options(timeout=1000 * PATIENCE)
pytestmark = pytest.mark.slow

CONNECT = """async ([url, apiKey]) => {
  const { Client } = await import("/node_modules/cobandit/src/index.js");
  window.client = new Client(url, { apiKey, timeout: 60000 });
  const event = (visitor) => ({ task: "web", visitor, action_id: "tent", kind: "view" });
  window.record = (visitor, length = 1) =>
    client.recordEvents("shop", { events: Array.from({ length }, () => event(visitor)) });
}"""


@contextmanager
def serving(folder):
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as files:
        threading.Thread(target=files.serve_forever).start()
        try:
            yield f"http://localhost:{files.server_port}"
        finally:
            files.shutdown()


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    program("npm", "npm")
    clone = tmp_path_factory.mktemp("clone")
    (clone / "clients").symlink_to(ROOT / "clients")
    with (
        serving(clone / "site") as origin,
        local_server(flags=["--http", "127.0.0.1:0", "--http-allow-origin", origin]) as server,
    ):
        follow(blocks_of("docs/guides/orders.md")[:1], server, clone)
        printed = follow(blocks_of("docs/guides/other-languages.md")[:1], server, clone, **OFFLINE)
        html = (clone / "site/index.html").read_text()
        key = re.search(r"Keep this: (\S+)", printed)[1]
        page_key = re.search(r'apiKey: "(.+?)"', html)[1]
        # The guide's timeout is for a machine that is not busy with tests.
        (clone / "site/patient.html").write_text(html.replace("timeout: 2000", "timeout: 60000"))
        with Client(server.address, api_key=key, timeout=PATIENCE) as client:
            eventually(lambda: client.get_caller().name == "ops")
            yield SimpleNamespace(
                server=server,
                origin=origin,
                client=client,
                key=key,
                page_key=page_key,
                orders=client.get_campaign("shop").events,
            )


@pytest.fixture(scope="module")
def browser():
    quiet = ["--disable-background-networking", "--disable-component-update", "--no-proxy-server"]
    with sync_playwright() as playwright:
        path = program("chromium", "chromium")
        with playwright.chromium.launch(executable_path=path, args=quiet) as running:
            yield running


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        context.set_default_timeout(1000 * PATIENCE)
        context.new_page()  # so that the browser stays open
        yield context.new_page()


def connect(page, shop, key=None):
    """On a page that has made no call, so that the first must wait for its preflight."""
    page.goto(f"{shop.origin}/node_modules/")
    page.evaluate(CONNECT, [shop.server.http_url, key or shop.page_key])


def events_of(shop, visitor):
    return sum(e.visitor == visitor for e in shop.client.export_events("shop", after=shop.orders))


@contextmanager
def stalled(server):
    server.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        server.process.send_signal(signal.SIGCONT)


def test_a_click_on_the_list_leads_on_and_is_its_reward(page, shop):
    page.goto(f"{shop.origin}/patient.html")
    links = page.get_by_role("link")
    expect(links).to_have_count(3)
    clicked = links.nth(1).inner_text()

    links.nth(1).click()

    page.wait_for_url(lambda url: url.endswith(f"?product={clicked}"))
    expect(links).to_have_count(3)
    assert clicked not in links.all_inner_texts()
    eventually(lambda: shop.client.get_campaign("shop").rewards)
    rewarded = [(e.slot, e.action.action_id) for e in shop.client.export_log("shop") if e.reward]
    assert rewarded == [(1, clicked)]


def test_a_server_that_hangs_leaves_the_best_sellers(page, shop):
    with stalled(shop.server):
        page.goto(f"{shop.origin}?product=tent")

        expect(page.get_by_role("link")).to_have_text(["teapot", "green-tea"])


def test_so_does_an_origin_that_is_not_allowed_and_the_page_says_why(page, shop):
    with page.expect_console_message(lambda said: "this page's origin" in said.text):
        page.goto(shop.origin.replace("localhost", "127.0.0.1") + "/patient.html")

    expect(page.get_by_role("link")).to_have_text(["teapot", "green-tea", "tent"])


@pytest.mark.parametrize("leaving", ["closed", "navigated"])
def test_events_arrive_though_the_page_has_gone_before_the_server_looks(page, shop, leaving):
    connect(page, shop)
    page.evaluate("(who) => addEventListener('pagehide', () => record(who, 2))", leaving)

    with stalled(shop.server):
        page.evaluate("(who) => void record(who)", leaving)
        page.close() if leaving == "closed" else page.goto("about:blank")
        time.sleep(3)  # a closed tab's ordinary requests linger for a moment

    eventually(lambda: events_of(shop, leaving) == 3)


def test_an_event_that_waits_for_its_retry_is_sent_as_the_page_closes(page, shop):
    connect(page, shop)
    page.clock.install(time=0)
    page.clock.pause_at(1000)  # so the retry's own time never comes
    page.context.set_offline(True)
    with page.expect_event("requestfailed"):
        page.evaluate("void record('offline')")
    page.context.set_offline(False)
    assert events_of(shop, "offline") == 0

    page.goto("about:blank")

    eventually(lambda: events_of(shop, "offline") == 1)


def test_more_than_a_closing_page_may_send_still_goes_from_an_open_one(page, shop):
    connect(page, shop)

    page.evaluate("Promise.all([700, 300, 300, 300].map((count) => record('many', count)))")

    assert events_of(shop, "many") == 1600


def test_what_a_key_may_not_do_in_a_page_is_an_error_that_says_so(page, shop):
    refusal = "client.getCampaign('shop').catch((error) => error.message)"

    connect(page, shop)
    assert page.evaluate(refusal) == "PERMISSION_DENIED: this key may not use GetCampaign"
    connect(page, shop, shop.key)
    assert "must have the browser role" in page.evaluate(refusal)
