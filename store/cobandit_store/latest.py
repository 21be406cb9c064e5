"""Finds the decisions that were made last."""

from typing import NamedTuple

from sqlalchemy import bindparam, literal_column, select, tuple_

from cobandit_store.bulk import PAGE_LIMIT, end_of_page
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionId
from cobandit_store.tables import decisions


class Place(NamedTuple):
    decided_at: float
    request_id: str = ""
    task: str = ""

    @property
    def id(self) -> DecisionId:
        return self.request_id, self.task


END = Place(1e300)

_c = decisions.c
_place = _c.decided_at, _c.request_id, _c.task
_in_campaign = _c.campaign_id == bindparam("campaign")
_BEFORE = (
    select(*_place)
    # The literal lets a planner use the partial index.
    .where(_in_campaign, _c.decided_at >= literal_column("0"))
    .where(tuple_(*_place) < tuple_(*map(bindparam, Place._fields)))
    .order_by(*(column.desc() for column in _place))
    .limit(PAGE_LIMIT)
)
_FARTHEST = end_of_page(_BEFORE)
# Through an expression, or a planner might look for the task all over the log.
_OF_TASK = _BEFORE.where(
    _c.decided_at >= bindparam("since"), _c.task.concat("") == bindparam("wanted")
)


def before(db: Connection, origin: int, place: Place, limit: int) -> list[Place]:
    """One for each slot, the latest first."""
    rows = db.read(_BEFORE, campaign=origin, **place._asdict(), limit=limit)
    return list(map(Place._make, rows))


def rows_back(db: Connection, origin: int, place: Place, rows: int) -> Place | None:
    """The last that `before` would give, or None if there are fewer."""
    found = db.read(_FARTHEST, campaign=origin, **place._asdict(), limit=rows)
    return Place._make(found[0]) if found else None


def of_task(
    db: Connection, origin: int, task: str, place: Place, since: float, limit: int
) -> list[Place]:
    where = {"campaign": origin, "wanted": task, "since": since, **place._asdict()}
    return list(map(Place._make, db.read(_OF_TASK, **where, limit=limit)))
