"""A real browser, and a server whose clock the tests move."""

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.programs import program
from tests.server.conftest import client, clocked_servers, server  # noqa: F401 (fixtures)
from tests.waiting import PATIENCE

expect.set_options(timeout=1000 * PATIENCE)


@pytest.fixture
def database_kind():
    return "sqlite"


@pytest.fixture(scope="module")  # while Playwright runs, no other test could start an event loop
def browser():
    quiet = ["--disable-background-networking", "--disable-component-update", "--no-proxy-server"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program("chromium", "chromium"), args=quiet
        )


@pytest.fixture
def page(browser):
    """It fails its test on a script's error, a breach of the policy, or a request elsewhere."""
    with browser.new_context(timezone_id="Europe/Berlin") as context:
        page, faults = context.new_page(), []
        page.set_default_timeout(1000 * PATIENCE)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.on("console", lambda m: "Failed to load resource" in m.text or faults.append(m.text))
        page.on("request", lambda r: r.url.startswith("http://127.0.0.1:") or faults.append(r.url))
        yield page
    assert faults == []
