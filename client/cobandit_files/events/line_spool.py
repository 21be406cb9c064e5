"""A file's lines on disk, where each finds its order's other lines wherever they are."""

import marshal
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, repeat
from tempfile import TemporaryFile
from typing import NamedTuple

from cobandit_files.events.lines import RATED_KINDS, Line

# `lines` has a `Line`'s first fields, which are all that links it to others.
_TABLES = """
CREATE TABLE lines (number, task, visitor, alias, ordr, time, state, basket, action, title);
CREATE TABLE ratings (rating, size);
"""
_LINKING, _FILLED_IN = 10, 7  # fields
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
    a.visitor, t.action, b.occurrence,
    coalesce(o.number, CASE WHEN coalesce(l.basket, l.ordr) IS NULL THEN 0 ELSE l.number END)
FROM lines l LEFT JOIN orders o ON o.ordr = l.ordr AND o.is_one
    LEFT JOIN accounts a ON a.alias = coalesce(l.alias, o.alias) AND a.task IS l.task
    LEFT JOIN titles t ON l.action IS NULL AND t.title = l.title
    LEFT JOIN baskets b ON b.number = l.number
ORDER BY l.rowid
"""


class Links(NamedTuple):
    """What the rest of the file says about a line."""

    account: str | None  # the one visitor with its alias
    action: str | None  # the one action with its title
    occurrence: int | None  # of its row among equal baskets that belong to nobody
    visit: int  # the first line of its order


class LineSpool:
    def __init__(self, *, has_links: bool) -> None:
        """Unless it `has_links`, no line says anything about another, and none is looked up."""
        self._has_links, self._file = has_links, TemporaryFile()  # noqa: SIM115 (see `close`)
        self._sizes: list[int] = []  # of the blocks in the file
        self._db = sqlite3.connect("")  # temporary, and on disk past a small cache
        self._db.executescript(_TABLES)

    def close(self) -> None:
        self._db.close()
        self._file.close()

    def add(self, lines: list[Line]) -> None:
        self._sizes.append(self._file.write(marshal.dumps(list(map(tuple, lines)))))
        self._db.executemany("INSERT INTO ratings VALUES (?, ?)", _ratings(lines).items())
        if self._has_links:
            insert = f"INSERT INTO lines VALUES ({', '.join('?' * _LINKING)})"
            self._db.executemany(insert, [line[:_LINKING] for line in lines])

    def filled(self) -> Iterator[tuple[Line, Links]]:
        """In the file's order, with their orders' values where they have none. Call it once."""
        self._file.seek(0)
        lines = chain.from_iterable(map(marshal.loads, map(self._file.read, self._sizes)))
        if not self._has_links:
            return zip(map(Line._make, lines), repeat(Links(None, None, None, 0)))
        self._db.executescript(_LOOK_UPS)
        return (
            (Line._make(row[:_FILLED_IN] + line[_FILLED_IN:]), Links._make(row[_FILLED_IN:]))
            for line, row in zip(lines, self._db.execute(_FILLED), strict=True)
        )

    def ratings(self) -> Iterator[tuple[float, int]]:
        """Each rating with its count."""
        return self._db.execute("SELECT rating, sum(size) FROM ratings GROUP BY rating")

    def has_plain_order_numbers(self) -> bool:
        query = "SELECT 1 FROM lines WHERE ordr NOT GLOB '*[^0-9]*' LIMIT 1"
        return self._db.execute(query).fetchone() is not None


def _ratings(lines: Iterable[Line]) -> Counter[float | None]:
    """In events of some kinds, the value may be the rating."""
    return Counter(
        line.value if line.rating is None else line.rating
        for line in lines
        if line.rating is not None
        or (line.value is not None and (line.kind or "").lower() in RATED_KINDS)
    )
