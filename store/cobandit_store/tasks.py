"""A task's row, which counts its outcomes. A writer holds the campaign's row."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import bindparam, select

from cobandit_store.bulk import PAGE_LIMIT, Delete, Insert, Update, by_key
from cobandit_store.connection import Connection
from cobandit_store.tables import estimates, snapshots, tasks


class TaskRow(NamedTuple):
    campaign_id: int
    task: str
    created_at: float
    rewards: int
    learned: int
    learned_at: float
    retracted: int = 0
    erased: int = 0


_c = tasks.c
_in_campaign = _c.campaign_id == bindparam("campaign")

_INSERT = Insert(tasks)
_UPDATE = Update(tasks, TaskRow._fields)
_FIND = by_key(tasks, 2)
_PAGE = (
    tasks.select()
    .where(_in_campaign, _c.task > bindparam("after"))
    .order_by(_c.task)
    .limit(PAGE_LIMIT)
)
_LATEST = (
    select(_c.task)
    .where(_in_campaign, _c.learned > 0)
    .order_by(_c.learned_at.desc(), _c.task)
    .limit(bindparam("limit"))
)
_BUSIEST = _LATEST.order_by(None).order_by(_c.learned.desc(), _c.learned_at, _c.task)
_DELETE = [Delete(table) for table in (tasks, snapshots, estimates)]


def insert(db: Connection, campaign: int, names: Iterable[str], now: float) -> None:
    db.write_rows(_INSERT, [TaskRow(campaign, name, now, 0, 0, now) for name in sorted(names)])


def insert_like(db: Connection, campaign: int, others: Iterable[TaskRow]) -> None:
    """With the names and ages of another campaign's, and nothing learned."""
    rows = [TaskRow(campaign, t.task, t.created_at, 0, 0, t.created_at) for t in others]
    db.write_rows(_INSERT, rows)


def find(db: Connection, campaign: int, names: Iterable[str]) -> dict[str, TaskRow]:
    rows = map(TaskRow._make, db.look_up(_FIND, [(campaign, name) for name in sorted(names)]))
    return {row.task: row for row in rows}


def update(db: Connection, rows: Sequence[TaskRow]) -> None:
    db.write_rows(_UPDATE, rows)


def page(db: Connection, campaign: int, after: str, limit: int) -> list[TaskRow]:
    rows = db.read(_PAGE, campaign=campaign, after=after, limit=limit)
    return [TaskRow._make(row) for row in rows]


def latest(db: Connection, campaign: int, limit: int) -> list[str]:
    """Those with outcomes, the most recently rewarded first."""
    return [name for (name,) in db.read(_LATEST, campaign=campaign, limit=limit)]


def busiest(db: Connection, campaign: int, limit: int) -> list[str]:
    """Those with the most outcomes first, and among equals those rewarded longest ago."""
    return [name for (name,) in db.read(_BUSIEST, campaign=campaign, limit=limit)]


def delete(db: Connection, campaign: int, task: str) -> None:
    """With its snapshot and its estimate."""
    for statement in _DELETE:
        db.write_rows(statement, [(campaign, task)])
