"""A file's events in a temporary database, which sorts them without holding them in memory."""

import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import islice
from operator import attrgetter, itemgetter
from typing import NamedTuple

from cobandit_files.digests import digest
from cobandit_files.events.lines import microseconds

_HOUR = 3_600_000_000  # in microseconds, and longer than the gap that ends a session
_AT_ONCE, _MOST_COUNTED = 1000, 50_000  # events, and products in memory

_TABLES = """
CREATE TABLE events (line, task, visitor, action, kind, time, value, event_id, content, visit);
CREATE TABLE products (action, product_id, title, price, wanted, size);
CREATE TABLE repeats (event INTEGER PRIMARY KEY, mark);
"""
_OF_EVENT = 10  # the first fields of `Spooled`
_event = itemgetter(slice(_OF_EVENT))
_product = attrgetter("action", "product_id", "title", "price", "wanted")
# Equal lines are told apart by their count. So are the products that share one event's id, of which
# the server would keep only the first. Windows are slow, so they see only what comes twice.
_REPEATS = """
INSERT INTO repeats SELECT * FROM (
    SELECT rowid, row_number() OVER (PARTITION BY content ORDER BY rowid) occurrence FROM events
    WHERE event_id IS NULL AND content IN (
        SELECT content FROM events WHERE event_id IS NULL GROUP BY 1 HAVING count(*) > 1
    )
) WHERE occurrence > 1;
INSERT INTO repeats SELECT event, event_id FROM (
    SELECT rowid event, event_id, content,
        first_value(content) OVER (PARTITION BY task, event_id ORDER BY rowid) owner
    FROM events WHERE event_id IN (
        SELECT event_id FROM events WHERE event_id NOT NULL GROUP BY 1 HAVING count(*) > 1
    )
) WHERE content <> owner;
"""
_EVENTS = """
SELECT task, visitor, action, kind, {time} moment, value, CASE WHEN mark IS NULL
    THEN coalesce(event_id, content) ELSE marked(content, mark) END, line
FROM events LEFT JOIN repeats ON event = events.rowid ORDER BY moment, events.rowid
"""
_UNTIMED = (
    f":now - {_HOUR} * (dense_rank() OVER (PARTITION BY task, visitor ORDER BY visit DESC) - 1)"
)
# Beside max(), SQLite gives the other columns of the row that has it.
_PRODUCTS = """
SELECT action, product_id, title, price, wanted, max(sold) FROM (
    SELECT action, product_id, title, price, max(wanted) wanted, sum(size) size,
        sum(size) * (title NOT NULL) + 1e9 * max(wanted) + 1e8 * (coalesce(price, 0) > 0) sold
    FROM products GROUP BY action, title, price
) GROUP BY action ORDER BY sum(size) DESC, action
"""

# As `FileEvent`, with its time in Unix microseconds.
EventRow = tuple[str, str, str, str, int, float | None, str, int]


class FileEvent(NamedTuple):
    """As the client's `Event`, with the line that it is on."""

    task: str
    visitor: str
    action_id: str
    kind: str
    time: datetime
    value: float | None
    event_id: str
    line: int


class Product(NamedTuple):
    """With the title and the price that most of its lines have."""

    action_id: str
    other_id: str | None
    title: str | None
    price: float | None
    only_returned: bool


class Spooled(NamedTuple):
    line: int
    task: str
    visitor: str
    action: str
    kind: str
    time: int | None
    value: float | None
    event_id: str | None  # the file's own
    content: str  # an id that is made from it
    visit: int
    product_id: str | None
    title: str | None
    price: float | None
    wanted: bool  # False for a return


class Spool:
    def __init__(self) -> None:
        # An empty name makes a temporary database, which spills to disk past a small cache.
        self._db = sqlite3.connect("", check_same_thread=False)
        self._db.executescript(_TABLES)
        self._db.create_function("marked", 2, _marked)

    def close(self) -> None:
        self._db.close()

    def fill(self, events: Iterable[Spooled]) -> None:
        """Call it once."""
        each, insert = iter(events), f"INSERT INTO events VALUES ({', '.join('?' * _OF_EVENT)})"
        products: Counter[tuple[object, ...]] = Counter()
        while some := list(islice(each, _AT_ONCE)):
            self._db.executemany(insert, map(_event, some))
            products.update(map(_product, some))
            if len(products) > _MOST_COUNTED:
                self._save(products)
        self._save(products)
        self._db.executescript(_REPEATS)

    def count(self, expression: str) -> int:
        return int(self._db.execute(f"SELECT {expression} FROM events").fetchone()[0] or 0)

    def kinds(self) -> dict[str, int]:
        return dict(self._db.execute("SELECT kind, count(*) n FROM events GROUP BY 1 ORDER BY -n"))

    def tasks(self) -> list[str]:
        return [task for (task,) in self._db.execute("SELECT DISTINCT task FROM events")]

    def products(self) -> Iterator[Product]:
        """Those with the most events first."""
        for action, other_id, title, price, wanted, _ in self._db.execute(_PRODUCTS):
            yield Product(action, other_id, title, price, not wanted)

    def events(self, now: datetime) -> Iterator[EventRow]:
        """Oldest first. One without a time is as old as the file's oldest.

        If none has a time, each visitor's last order is `now`, and the others an hour apart.
        """
        time = "coalesce(time, :oldest)" if self.count("count(time)") else _UNTIMED
        known = {"now": microseconds(now), "oldest": self.count("min(time)")}
        return self._db.execute(_EVENTS.format(time=time), known)

    def _save(self, products: Counter[tuple[object, ...]]) -> None:
        rows = ((*product, size) for product, size in products.items())
        self._db.executemany("INSERT INTO products VALUES (?, ?, ?, ?, ?, ?)", rows)
        products.clear()


def _marked(content: str, mark: int | str) -> str:
    return content + digest(mark).hex()[:16]
