"""Every change of settings or saved rules. Filed under the origin, whose row is held."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import bindparam, func, select, true

from cobandit_store.bulk import PAGE_LIMIT, Insert, Lookup, delete_some, first_rows
from cobandit_store.connection import Connection
from cobandit_store.tables import history

ALL_TASKS = ""


class ChangeRow(NamedTuple):
    time: float
    task: str
    summary: str
    key: str
    begins_period: bool = False
    settings: str | None = None
    rules: str | None = None
    number: int = 0


_c = history.c
_columns = select(*(_c[name] for name in ChangeRow._fields))
_in_campaign, _has_rules = _c.campaign_id == bindparam("origin"), _c.rules.is_not(None)
_INSERT = Insert(history, names=["campaign_id", *ChangeRow._fields])
_LAST_NUMBER = select(func.max(_c.number)).where(_in_campaign)
_BEFORE = (
    _columns.where(_in_campaign, _c.number < bindparam("before"))
    .order_by(_c.number.desc())
    .limit(PAGE_LIMIT)
)
# Through an expression, so that the rows are read in the key's order.
_FOR_TASK = _BEFORE.where((_c.task.concat("") == bindparam("task")) | (_c.task.concat("") == ""))
_PERIODS = _columns.where(_in_campaign, _c.begins_period == true()).order_by(_c.number)
_RULES = Lookup(
    [_c.campaign_id, _c.task],
    lambda origin, task: first_rows(
        select(_c.task, _c.rules)
        # As a range, or a planner might go back through all of the campaign's changes.
        .where(_c.campaign_id == origin, _c.task.between(task, task), _has_rules)
        .order_by(_c.task.desc(), _c.number.desc()),
        1,
    ),
    is_limited=True,
)
_DELETE_OF_TASK = delete_some(history, _c.task == bindparam("of_task"), _has_rules)


def append(db: Connection, origin: int, row: ChangeRow) -> None:
    [(last,)] = db.read(_LAST_NUMBER, origin=origin)
    db.write_rows(_INSERT, [(origin, *row._replace(number=(last or 0) + 1))])


def page(db: Connection, origin: int, task: str, before: int, limit: int) -> list[ChangeRow]:
    """The latest first. With a task, its own and those for all tasks."""
    where = {"origin": origin, "before": before, "limit": limit}
    rows = db.read(_FOR_TASK, **where, task=task) if task else db.read(_BEFORE, **where)
    return list(map(ChangeRow._make, rows))


def beginning_periods(db: Connection, origin: int) -> list[ChangeRow]:
    return list(map(ChangeRow._make, db.read(_PERIODS, origin=origin)))


def rules(db: Connection, origin: int, tasks: Iterable[str]) -> dict[str, str]:
    """The latest of those that have ever had any."""
    return dict(db.look_up(_RULES, [(origin, task) for task in tasks]))


def delete_some_of_task(db: Connection, origin: int, task: str, limit: int) -> int:
    return db.write(_DELETE_OF_TASK, campaign=origin, of_task=task, limit=limit)
