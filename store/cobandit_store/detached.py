"""Outcomes whose rows have left the log before a snapshot of their task has covered them."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Select, bindparam

from cobandit_store.bulk import Insert, Lookup, Row, delete_some
from cobandit_store.connection import Connection
from cobandit_store.tables import detached_outcomes


class DetachedRow(NamedTuple):
    campaign_id: int
    task: str
    position: int
    features: bytes
    target: float
    weight: float
    decided_at: float
    raw_reward: float | None


_c = detached_outcomes.c
_of_task = _c.task == bindparam("task")


def _after(*key: ColumnElement[Any]) -> Select[*Row]:
    campaign, task, position = key
    chosen = _c.campaign_id == campaign, _c.task == task, _c.position > position
    return detached_outcomes.select().where(*chosen)


_SAVE = Insert(detached_outcomes, replaces=True)
_AFTER = Lookup(list(detached_outcomes.primary_key), _after)
_DELETE_COVERED = detached_outcomes.delete().where(
    _c.campaign_id == bindparam("campaign"),
    _of_task,
    _c.position <= bindparam("until"),
    _c.raw_reward.is_(None),
)
_DELETE_SOME = delete_some(detached_outcomes, _of_task)


def save(db: Connection, rows: Sequence[DetachedRow]) -> None:
    db.write_rows(_SAVE, rows)


def after(db: Connection, campaign: int, positions: Iterable[tuple[str, int]]) -> list[DetachedRow]:
    """Those after each task's given position."""
    return list(map(DetachedRow._make, db.look_up(_AFTER, [(campaign, *key) for key in positions])))


def delete_covered(db: Connection, campaign: int, task: str, until: int) -> None:
    db.write(_DELETE_COVERED, campaign=campaign, task=task, until=until)


def delete_some_of_task(db: Connection, campaign: int, task: str, limit: int) -> int:
    return db.write(_DELETE_SOME, campaign=campaign, task=task, limit=limit)
