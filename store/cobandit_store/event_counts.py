"""How many events each hour has of each kind. A writer holds the campaign's row."""

from collections import Counter
from collections.abc import Iterable

from sqlalchemy import BigInteger, bindparam, func, select

from cobandit_store.bulk import PAGE_LIMIT, Delete, Insert, by_key
from cobandit_store.connection import Connection
from cobandit_store.statistics import ALL_TASKS
from cobandit_store.tables import event_counts

HOUR = 3600

_c = event_counts.c
_FIND, _SAVE, _DELETE = (
    by_key(event_counts, 4),
    Insert(event_counts, replaces=True),
    Delete(event_counts),
)
_of_task = _c.campaign_id == bindparam("origin"), _c.task == bindparam("task")
_sum = func.sum(_c.events).cast(BigInteger)
_BY_KIND = (
    select(_c.kind, _sum)
    .where(*_of_task)
    .group_by(_c.kind)
    .order_by(_sum.desc(), _c.kind)
    .limit(bindparam("limit"))
)
_BY_HOUR = (
    select(_c.hour, _c.events)
    .where(*_of_task, _c.hour >= bindparam("first"), _c.hour < bindparam("end"))
    .where(_c.kind == bindparam("kind"))
    .order_by(_c.hour)
)
_FIRST_HOUR = select(_c.hour).where(*_of_task).order_by(_c.hour).limit(PAGE_LIMIT)


def add(db: Connection, origin: int, events: Iterable[tuple[str, float, str]], sign: int) -> None:
    """Each is a task, a time and a kind. A sign of -1 takes them out."""
    counts: Counter[tuple[int, str, int, str]] = Counter()
    for (task, hour, kind), count in Counter(
        (t, int(at // HOUR), k) for t, at, k in events
    ).items():
        for scope in task, ALL_TASKS:
            counts[origin, scope, hour, kind] += sign * count
    for row in db.look_up(_FIND, sorted(counts)):
        counts[row[:4]] += row[4]
    db.write_rows(_SAVE, [(*key, count) for key, count in counts.items() if count > 0])
    db.write_rows(_DELETE, [key for key, count in counts.items() if count <= 0])


def by_kind(db: Connection, origin: int, task: str, limit: int) -> dict[str, int]:
    """The commonest first."""
    return dict(db.read(_BY_KIND, origin=origin, task=task, limit=limit))


def by_hour(
    db: Connection, origin: int, task: str, kind: str, hours: range
) -> list[tuple[int, int]]:
    """Those that have any, in order, each with its count."""
    return db.read(_BY_HOUR, origin=origin, task=task, kind=kind, first=hours.start, end=hours.stop)


def first_hour(db: Connection, origin: int, task: str) -> int | None:
    return next((hour for (hour,) in db.read(_FIRST_HOUR, origin=origin, task=task, limit=1)), None)
