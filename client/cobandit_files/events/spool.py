"""A file's lines and events in a temporary database, so that memory does not grow with them.

There a line finds its order's other lines wherever they are, and events are sorted by time.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from cobandit_files.digests import digest
from cobandit_files.events.lines import EPOCH, MICROSECOND, Line

_HOUR = 3_600_000_000  # in microseconds, and longer than the gap that ends a session

_TABLES = """
CREATE TABLE lines (number, task, visitor, alias, ordr, time, state, basket, action, product_id,
    title, kind, returned, quantity, price, value, rating, event_id);
CREATE TABLE events (line, task, visitor, action, kind, time, value, event_id, content, visit,
    product_id, title, price, wanted);
"""
_LOOK_UPS = """
CREATE TABLE orders AS SELECT ordr, max(task) task, max(visitor) visitor, max(alias) alias,
    min(time) time, max(state) state, min(number) number,
    count(DISTINCT task) < 2 AND count(DISTINCT visitor) < 2 AND count(DISTINCT alias) < 2 is_one
    FROM lines WHERE ordr NOT NULL GROUP BY ordr;
CREATE INDEX by_order ON orders (ordr);
CREATE TABLE accounts AS SELECT task, alias, max(visitor) visitor FROM lines
    WHERE alias NOT NULL AND visitor NOT NULL GROUP BY alias, task
    HAVING min(visitor) = max(visitor);
CREATE INDEX by_alias ON accounts (alias, task);
CREATE TABLE titles AS SELECT title, max(action) action FROM lines
    WHERE title NOT NULL AND action NOT NULL GROUP BY title HAVING min(action) = max(action);
CREATE INDEX by_title ON titles (title);
CREATE TABLE baskets AS SELECT number,
    row_number() OVER (PARTITION BY task, basket, time ORDER BY number) occurrence
    FROM lines WHERE basket NOT NULL AND coalesce(visitor, alias, ordr) IS NULL GROUP BY number;
CREATE INDEX by_number ON baskets (number);
"""
_FILLED = """
SELECT l.number, coalesce(l.task, o.task), coalesce(l.visitor, o.visitor),
    coalesce(l.alias, o.alias), l.ordr, coalesce(l.time, o.time), coalesce(l.state, o.state),
    l.basket, l.action, l.product_id, l.title, l.kind, l.returned, l.quantity, l.price, l.value,
    l.rating, l.event_id, a.visitor, t.action, b.occurrence,
    coalesce(o.number, CASE WHEN coalesce(l.basket, l.ordr) IS NULL THEN 0 ELSE l.number END)
FROM lines l LEFT JOIN orders o ON o.ordr = l.ordr AND o.is_one
    LEFT JOIN accounts a ON a.alias = coalesce(l.alias, o.alias) AND a.task IS l.task
    LEFT JOIN titles t ON l.action IS NULL AND t.title = l.title
    LEFT JOIN baskets b ON b.number = l.number
ORDER BY l.rowid
"""
_EVENTS = """
SELECT task, visitor, action, kind, {time} moment, value, event_id, line, content, {repeat}
FROM events ORDER BY moment, rowid
"""
_UNTIMED = (
    f":now - {_HOUR} * (dense_rank() OVER (PARTITION BY task, visitor ORDER BY visit DESC) - 1)"
)
_OCCURRENCE = "row_number() OVER (PARTITION BY content, event_id IS NULL ORDER BY rowid)"
_OWNS_ITS_ID = "content = first_value(content) OVER (PARTITION BY task, event_id ORDER BY rowid)"
# Beside max(), SQLite gives the other columns of the row that has it.
_PRODUCTS = """
SELECT action, product_id, title, price, wanted, max(sold) FROM (
    SELECT action, product_id, title, price, max(wanted) wanted, count(*) size,
        count(*) * (title NOT NULL) + 1e9 * max(wanted) + 1e8 * (coalesce(price, 0) > 0) sold
    FROM events GROUP BY action, title, price
) GROUP BY action ORDER BY sum(size) DESC, action
"""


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


class Links(NamedTuple):
    """What the rest of the file says about a line."""

    account: str | None  # the one visitor with its alias
    action: str | None  # the one action with its title
    occurrence: int | None  # of its row among equal baskets that belong to nobody
    visit: int  # the first line of its order


class Spooled(NamedTuple):
    line: int
    task: str
    visitor: str
    action: str
    kind: str
    time: int | None
    value: float | None
    event_id: str | None  # the file's own
    content: bytes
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

    def close(self) -> None:
        self._db.close()

    def add_lines(self, lines: Iterable[Line]) -> None:
        self._db.executemany(f"INSERT INTO lines VALUES ({_marks(Line._fields)})", lines)

    def filled_lines(self) -> Iterator[tuple[Line, Links]]:
        """In the file's order, with their orders' values where they have none. Call it once."""
        self._db.executescript(_LOOK_UPS)
        size = len(Line._fields)
        return (
            (Line._make(row[:size]), Links._make(row[size:])) for row in self._db.execute(_FILLED)
        )

    def ratings(self, rated_kinds: Iterable[str]) -> Iterator[tuple[float, int]]:
        """Each rating with its count. In events of these kinds, the value may be the rating."""
        kinds = list(rated_kinds)
        return self._db.execute(
            f"SELECT coalesce(rating, CASE WHEN lower(kind) IN ({_marks(kinds)}) THEN value END) "
            "r, count(*) FROM lines WHERE r NOT NULL GROUP BY r",
            kinds,
        )

    def has_plain_order_numbers(self) -> bool:
        query = "SELECT 1 FROM lines WHERE ordr NOT GLOB '*[^0-9]*' LIMIT 1"
        return self._db.execute(query).fetchone() is not None

    def add_events(self, events: Iterable[Spooled]) -> None:
        self._db.executemany(f"INSERT INTO events VALUES ({_marks(Spooled._fields)})", events)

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

    def events(self, now: datetime) -> Iterator[FileEvent]:
        """Oldest first. One without a time is as old as the file's oldest.

        If none has a time, each visitor's last order is `now`, and the others an hour apart.
        """
        oldest, own_ids = self.count("min(time)"), self.count("count(event_id)")
        repeat = f"CASE WHEN event_id IS NULL THEN {_OCCURRENCE} ELSE {_OWNS_ITS_ID} END"
        query = _EVENTS.format(
            time="coalesce(time, :oldest)" if self.count("count(time)") else _UNTIMED,
            repeat=repeat if own_ids else _OCCURRENCE,
        )
        rows = self._db.execute(query, {"now": (now - EPOCH) // MICROSECOND, "oldest": oldest})
        for task, visitor, action, kind, time, value, own_id, line, content, repeats in rows:
            # Several products may share one event's id, and the server would keep only the first.
            event_id = own_id if own_id and repeats else digest(content, own_id or repeats).hex()
            moment = EPOCH + time * MICROSECOND
            yield FileEvent(task, visitor, action, kind, moment, value, event_id, line)


def _marks(values: Iterable[object]) -> str:
    return ", ".join("?" for _ in values)
