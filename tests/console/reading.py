"""Finding things on the console's pages, and some campaigns to show there."""

from playwright.sync_api import expect

from cobandit_client import Candidate, Event

PRODUCTS = [
    Candidate("p1", {"title": "Teapot", "kind": "tea", "price": 24}),
    Candidate("p2", {"title": "Green tea", "kind": "tea", "price": 6}),
    Candidate("p3", {"title": "Tea strainer", "kind": "tea", "price": 4}),
    Candidate("p4", {"title": "Tent", "kind": "camping", "price": 129}),
    Candidate("p5", {"title": "Head torch", "kind": "camping", "price": 22}),
    Candidate("p6", {"title": "Sleeping bag", "kind": "camping", "price": 69}),
]
_IS_PAINTED = """(chart, [from, to]) => {
  const { offsetLeft, offsetTop, offsetWidth, offsetHeight } = chart.querySelector(".u-over");
  const copy = new OffscreenCanvas(offsetWidth, offsetHeight).getContext("2d");
  copy.drawImage(chart.querySelector("canvas"), -offsetLeft, -offsetTop);
  const area = [from * offsetWidth, 0, (to - from) * offsetWidth, offsetHeight];
  const { data } = copy.getImageData(...area);
  return data.some((red, n) => n % 4 === 0 && data[n + 2] - red > 80);
}"""


def stock(client, campaign, task="web"):
    """Half of the customers have bought a teapot and green tea, and half a tent and a torch."""
    client.put_actions(campaign, PRODUCTS)
    baskets = {f"customer-{n}": ("p4", "p5") if n % 2 else ("p1", "p2") for n in range(40)}
    events = [Event(task, who, id_, "purchase") for who, ids in baskets.items() for id_ in ids]
    client.record_events(campaign, events)
    client.refresh(campaign)


def open_page(page, server, path=""):
    page.goto("about:blank")
    page.goto(f"{server.http_url}/#/{path}")
    expect(page.locator("h1")).to_be_visible()


def sign_in(page, key):
    page.get_by_label("API key").fill(key)
    page.keyboard.press("Enter")


def search(page, text):
    page.get_by_role("searchbox").fill(text)
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text(f"“{text}”")


def follow(scope, text):
    scope.get_by_role("link", name=text, exact=True).first.click()


def card(page, title):
    return page.get_by_role("region", name=title, exact=True)


def figure(page, label):
    return page.locator(".figure", has=page.locator("dt", has_text=label))


def chart(page, label):
    return page.get_by_role("img", name=label, exact=True)


def is_painted(page, label, start, end):
    """Whether the chart has any blue between these shares of its width."""
    expect(chart(page, label).locator("canvas")).to_be_visible()
    return chart(page, label).evaluate(_IS_PAINTED, [start, end])


def column(page, label, place):
    return page.locator(f"table[aria-label='{label}'] tbody td:nth-child({place + 1})")


def rows(page, label):
    """The texts of a table, which may be folded away."""
    table = page.locator(f"table[aria-label='{label}'] tbody")
    return table.evaluate(
        "body => [...body.rows].map(row => [...row.cells].map(c => c.textContent))"
    )


def number(text):
    return float(text.replace("−", "-").replace(",", ""))
