"""Learned outcomes as a linear policy took them into its tasks' histories."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from sqlalchemy import Column, ColumnElement, Select, bindparam, select

from cobandit_store.bulk import Delete, Insert, Lookup, Row, by_key, delete_some
from cobandit_store.connection import Connection
from cobandit_store.tables import examples

Place = tuple[str, int]  # a task and a position
Span = tuple[str, int, int]  # a task, the position before the first example, and that of the last
END = 2**62  # a position after all others


class ExampleRow(NamedTuple):
    task: str
    position: int
    target: float
    weight: float
    decided_at: float
    features: bytes
    reward: float | None = None
    action_id: str | None = None
    note: bytes = b""


_c = examples.c
_columns = select(*(_c[name] for name in ExampleRow._fields))
_span = [*examples.primary_key, Column("last", _c.position.type)]
_of_task = _c.campaign_id == bindparam("campaign"), _c.task == bindparam("task")


def _in_span(*key: ColumnElement[Any]) -> Select[*Row]:
    campaign, task, after, last = key
    chosen = _c.campaign_id == campaign, _c.task == task, _c.position > after, _c.position <= last
    return _columns.where(*chosen)


_SAVE = Insert(examples, replaces=True, names=["campaign_id", *ExampleRow._fields])
_FIND, _DELETE = by_key(examples, 3, columns=ExampleRow._fields), Delete(examples)
_IN_SPAN = Lookup(_span, _in_span)
_UNWEIGHTED = _columns.where(*_of_task, _c.weight == 0).order_by(_c.position)
_DELETE_COVERED = examples.delete().where(
    *_of_task, _c.position <= bindparam("until"), _c.reward.is_(None)
)
_DELETE_SOME = delete_some(examples, _of_task[1])


def save(db: Connection, campaign: int, rows: Iterable[ExampleRow]) -> None:
    db.write_rows(_SAVE, [(campaign, *row) for row in rows])


def find(db: Connection, campaign: int, places: Iterable[Place]) -> list[ExampleRow]:
    return list(map(ExampleRow._make, db.look_up(_FIND, [(campaign, *each) for each in places])))


def in_spans(db: Connection, campaign: int, spans: Iterable[Span]) -> list[ExampleRow]:
    """In order."""
    rows = db.look_up(_IN_SPAN, [(campaign, *span) for span in spans])
    return list(map(ExampleRow._make, sorted(rows)))


def unweighted(db: Connection, campaign: int, task: str) -> list[ExampleRow]:
    """Those that were kept out of the task's history, in order."""
    return list(map(ExampleRow._make, db.read(_UNWEIGHTED, campaign=campaign, task=task)))


def delete(db: Connection, campaign: int, rows: Iterable[ExampleRow]) -> None:
    db.write_rows(_DELETE, [(campaign, row.task, row.position) for row in rows])


def delete_covered(db: Connection, campaign: int, task: str, until: int) -> None:
    """The detached ones, once a snapshot has come as far as `until`."""
    db.write(_DELETE_COVERED, campaign=campaign, task=task, until=until)


def delete_some_of_task(db: Connection, campaign: int, task: str, limit: int) -> int:
    return db.write(_DELETE_SOME, campaign=campaign, task=task, limit=limit)
