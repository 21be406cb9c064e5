"""Looks for part of a name, through one stretch of an index at a time."""

import string
from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Table, bindparam, func, literal_column, select, tuple_

from cobandit_store.bulk import PAGE_LIMIT, Row, end_of_page
from cobandit_store.connection import Connection
from cobandit_store.tables import decisions, events, statistics, tasks

LAST_NAME = "\U0010ffff" * 65  # which is too long to be one, and so comes after all
# Both databases change the case of these letters alone.
_TO_PATTERN = str.maketrans(
    dict(zip(string.ascii_uppercase, string.ascii_lowercase, strict=True))
    | {mark: f"!{mark}" for mark in "!%_"}
)


class Match(NamedTuple):
    task: str
    name: str


class Names:
    """A column of names, read backwards along a key, so that the latest tend to come first."""

    def __init__(
        self, table: Table, name: str, key: Sequence[str], *conditions: ColumnElement[bool]
    ) -> None:
        self._key, columns = key, [table.c[each] for each in key]
        stretch = (
            select(*(table.c[each] for each in dict.fromkeys([*key, "task", name])))
            .where(table.c.campaign_id == bindparam("campaign"), *conditions)
            .where(tuple_(*columns) < tuple_(*(bindparam(f"before_{each}") for each in key)))
            .order_by(*(column.desc() for column in columns))
            .limit(PAGE_LIMIT)
        )
        rows = stretch.subquery()
        has_text = func.lower(rows.c[name]).like(bindparam("pattern"), escape="!")
        self._matches = select(rows.c.task, rows.c[name].label("found")).where(has_text).distinct()
        self._last = end_of_page(stretch)

    def find(
        self, db: Connection, text: str, before: Row, limit: int, **where: Any
    ) -> tuple[list[Match], Row | None]:
        """Among so many rows before a key. It also gives the key to go on from, if any."""
        where |= {f"before_{name}": value for name, value in zip(self._key, before, strict=True)}
        pattern = f"%{text.translate(_TO_PATTERN)}%"
        found = db.read(self._matches, **where, pattern=pattern, limit=limit)
        last = db.read(self._last, **where, limit=limit)
        return list(map(Match._make, found)), last[0][: len(before)] if last else None


TASKS = Names(tasks, "task", ["task"])
REQUESTS = Names(decisions, "request_id", ["request_id", "task"])
SHOWN_VISITORS = Names(decisions, "visitor", ["visitor", "task"], decisions.c.visitor.is_not(None))
ACTIVE_VISITORS = Names(events, "visitor", ["number"])
SHOWN_ACTIONS = Names(
    statistics,
    "name",
    ["name"],
    statistics.c.task == bindparam("of_task"),
    statistics.c.kind == literal_column("'action'"),
)
