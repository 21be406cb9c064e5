"""Totals of the log, for owners to read. A writer holds the campaign's row."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import and_, bindparam, or_, select

from cobandit_store.bulk import PAGE_LIMIT, Delete, Insert, Lookup, by_key, delete_some, first_rows
from cobandit_store.connection import Connection
from cobandit_store.tables import statistics

ALL_TASKS = ""

Key = tuple[str, str, str]  # a task, a kind and a name


class StatisticRow(NamedTuple):
    campaign_id: int
    task: str
    kind: str
    name: str
    shown: int
    recency: float
    mean_reward: float
    number: int
    closes_at: float | None
    totals: bytes


_c = statistics.c
_of_task = _c.task == bindparam("task")
_of_kind = (
    statistics.select()
    .where(_c.campaign_id == bindparam("campaign"), _of_task, _c.kind == bindparam("kind"))
    .limit(PAGE_LIMIT)
)
_later_name = _c.name > bindparam("after")
_PAGES = {
    (column.name, reverse): _of_kind.where(
        _c.name != "",
        or_(value < bindparam("below"), and_(value == bindparam("below"), _later_name)),
    ).order_by(value.desc(), _c.name)
    for column in (_c.shown, _c.recency, _c.mean_reward)
    for reverse, value in ((False, column), (True, -column))
}
_OFTEN_SHOWN = _of_kind.where(_c.shown >= bindparam("fewest")).order_by(_c.shown.desc())
_BY_NAME = _of_kind.where(_later_name).order_by(_c.name)
_LAST = _of_kind.order_by(_c.name.desc())
_BETWEEN = _LAST.where(_c.name >= bindparam("first"), _c.name < bindparam("end"))
_BEFORE = Lookup(
    list(statistics.primary_key),
    lambda campaign, task, kind, end: first_rows(
        select(_c.task, _c.kind, _c.name)
        .where(_c.campaign_id == campaign, _c.task == task, _c.kind == kind, _c.name < end)
        .order_by(_c.name),
        10,
    ),
    is_limited=True,
)
_BEFORE_NAME = _LAST.where(_c.name < bindparam("after"))
_RECENCIES = by_key(statistics, 4, columns=["name", "shown", "recency"])
_FIND, _SAVE = by_key(statistics, 4), Insert(statistics, replaces=True)
_DELETE = Delete(statistics)
_DELETE_OF_TASK = delete_some(statistics, _of_task)
_idle = _c.closes_at < bindparam("until")
_PRUNE = delete_some(statistics, _idle)
_ANY_IDLE = (
    select(_c.name).where(_c.campaign_id == bindparam("campaign"), _idle).limit(bindparam("limit"))
)


def find(db: Connection, campaign: int, keys: Iterable[Key]) -> dict[Key, StatisticRow]:
    rows = db.look_up(_FIND, [(campaign, *key) for key in keys])
    return {row[1:4]: StatisticRow._make(row) for row in rows}


def save(db: Connection, rows: Sequence[StatisticRow]) -> None:
    db.write_rows(_SAVE, rows)


def delete(db: Connection, campaign: int, keys: Iterable[Key]) -> None:
    db.write_rows(_DELETE, [(campaign, *key) for key in keys])


def page(
    db: Connection,
    campaign: int,
    after: Key,
    limit: int,
    by: str = "name",
    below: float = 0.0,
    *,
    reverse: bool = False,
) -> list[StatisticRow]:
    """Those of one task and kind that have a name: by that, or the highest in a column first.

    In `reverse`, the column and `below` have their signs changed.
    """
    task, kind, name = after
    where = {"campaign": campaign, "task": task, "kind": kind, "after": name, "limit": limit}
    if by != "name":
        rows = db.read(_PAGES[by, reverse], **where, below=below)
    else:
        rows = db.read((_BEFORE_NAME if name else _LAST) if reverse else _BY_NAME, **where)
    return list(map(StatisticRow._make, rows))


def often_shown(
    db: Connection, campaign: int, task: str, kind: str, fewest: int, limit: int
) -> list[StatisticRow]:
    where = {"campaign": campaign, "task": task, "kind": kind, "fewest": fewest}
    return list(map(StatisticRow._make, db.read(_OFTEN_SHOWN, **where, limit=limit)))


def recencies(
    db: Connection, campaign: int, task: str, kind: str, names: Iterable[str]
) -> dict[str, float]:
    """Of those that have been shown."""
    rows = db.look_up(_RECENCIES, [(campaign, task, kind, name) for name in names])
    return {name: recency for name, shown, recency in rows if shown > 0}


def last(db: Connection, campaign: int, task: str, kind: str, limit: int) -> list[StatisticRow]:
    """In the order of their names."""
    rows = db.read(_LAST, campaign=campaign, task=task, kind=kind, limit=limit)
    return list(map(StatisticRow._make, reversed(rows)))


def between(db: Connection, campaign: int, first: Key, end: str, limit: int) -> list[StatisticRow]:
    """Of one task and kind, from the name of `first` until before `end`. The last come first."""
    where = dict(zip(("task", "kind", "first"), first, strict=True))
    rows = db.read(_BETWEEN, campaign=campaign, **where, end=end, limit=limit)
    return list(map(StatisticRow._make, rows))


def before(db: Connection, campaign: int, tasks: Iterable[str], kind: str, end: str) -> list[Key]:
    """The first few of each task's whose names come before `end`."""
    return db.look_up(_BEFORE, [(campaign, task, kind, end) for task in tasks])


def delete_some_of_task(db: Connection, campaign: int, task: str, limit: int) -> int:
    return db.write(_DELETE_OF_TASK, campaign=campaign, task=task, limit=limit)


def any_idle(db: Connection, campaign: int, until: float) -> bool:
    return bool(db.read(_ANY_IDLE, campaign=campaign, until=until, limit=1))


def prune(db: Connection, campaign: int, until: float, limit: int) -> bool:
    """Deletes some whose decisions had all closed by `until`, and says whether more may remain."""
    return db.write(_PRUNE, campaign=campaign, until=until, limit=limit) == limit
