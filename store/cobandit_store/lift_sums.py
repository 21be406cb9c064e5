"""The sums behind the lift. Filed under the origin, and written with the campaign's row held."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import bindparam, literal_column, select

from cobandit_store.bulk import PAGE_LIMIT, Delete, Insert, by_key
from cobandit_store.connection import Connection
from cobandit_store.tables import lift_sums

WHOLE_PERIOD = 2**62, 0  # as an end and a length


class Stretch(NamedTuple):
    task: str
    period: float
    unit: str
    ends_at: int
    seconds: int


_c = lift_sums.c
_names = [*Stretch._fields, "totals"]
_columns = select(*(_c[name] for name in _names)).where(_c.campaign_id == bindparam("origin"))
_of_task = _columns.where(_c.task == bindparam("task"))
_FIND = by_key(lift_sums, 6, columns=_names)
_SAVE, _DELETE = Insert(lift_sums, replaces=True), Delete(lift_sums)
_AFTER = _of_task.where(
    _c.period == bindparam("period"), _c.unit == bindparam("unit"), _c.ends_at > bindparam("after")
).order_by(_c.ends_at)
_OF_TASK = _of_task.order_by(_c.period, _c.unit, _c.ends_at).limit(PAGE_LIMIT)
_ENDED = (
    _columns.where(_c.seconds != literal_column("0"), _c.seconds == bindparam("seconds"))
    .where(_c.ends_at <= bindparam("until"))
    .order_by(_c.ends_at)
    .limit(PAGE_LIMIT)
)


def find(db: Connection, origin: int, keys: Iterable[Stretch]) -> dict[Stretch, str]:
    return _by_stretch(db.look_up(_FIND, [(origin, *key) for key in keys]))


def after(
    db: Connection, origin: int, task: str, period: float, unit: str, time: int
) -> dict[Stretch, str]:
    """Those that end later, by their ends. So the whole period comes last."""
    where = {"origin": origin, "task": task, "period": period, "unit": unit, "after": time}
    return _by_stretch(db.read(_AFTER, **where))


def of_task(db: Connection, origin: int, task: str, limit: int) -> dict[Stretch, str]:
    return _by_stretch(db.read(_OF_TASK, origin=origin, task=task, limit=limit))


def ended(db: Connection, origin: int, seconds: int, until: int, limit: int) -> dict[Stretch, str]:
    """The earliest of one length."""
    return _by_stretch(db.read(_ENDED, origin=origin, seconds=seconds, until=until, limit=limit))


def save(db: Connection, origin: int, totals: Iterable[tuple[Stretch, str]]) -> None:
    db.write_rows(_SAVE, [(origin, *key, text) for key, text in totals])


def delete(db: Connection, origin: int, keys: Iterable[Stretch]) -> None:
    db.write_rows(_DELETE, [(origin, *key) for key in keys])


def _by_stretch(rows: Iterable[tuple[object, ...]]) -> dict[Stretch, str]:
    return {Stretch._make(row[:-1]): str(row[-1]) for row in rows}
