"""What visitors did, filed under the origin.

Whoever holds the campaign's row numbers events, and only they change or remove one. Anyone may
insert one that is *waiting*, with a stand-in for its number. It is in its visitor's history at
once, and in all that goes by numbers or counts from when it has its own.

A fit reads `up_to`, and then follows `after`. The campaign's row says when there is news:

- `last_event` is the number of the newest event. Numbers rise in commit order, and have gaps only
  where events were removed. A row that was read shows no number whose event is not committed.
- `events` is how many numbered ones it holds.
- `event_erasures` rises once an erasure has removed its events, together with `revision`. What was
  learned from events before that must be learned again. Retention leaves it alone.
- `recommender` is the epoch of the fit that is published.
- `merges` rises whenever a visitor is merged into another, whose id and key their events then have.
"""

import hashlib
import time
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from sqlalchemy import ColumnElement, bindparam, func, literal_column, select

from cobandit_store import event_counts
from cobandit_store.bulk import (
    PAGE_LIMIT,
    Delete,
    Insert,
    Lookup,
    Rekey,
    Row,
    Update,
    by_key,
    first_rows,
)
from cobandit_store.connection import Connection
from cobandit_store.tables import events

Visitor = tuple[str, str]  # a scope and an id. The scope is the task, or empty if all share it

MOST_OF_VISITOR = 300  # in a history
WAITING = 2**62  # stand-ins lie above this, and numbers below


class EventRow(NamedTuple):
    number: int
    task: str
    scope: str
    visitor: str  # whom they have become, if they were merged
    action_id: str
    kind: str
    time: float
    value: float | None
    prompted: bool
    event_id: str
    import_id: str | None
    recorded_at: float
    rewarded: str | None = None

    @property
    def visitor_key(self) -> int:
        return visitor_key(self.scope, self.visitor)

    @property
    def is_waiting(self) -> bool:
        return self.number > WAITING


class PastEvent(NamedTuple):
    """One of a known visitor's."""

    time: float
    number: int
    task: str
    action_id: str
    kind: str
    value: float | None
    prompted: bool


@lru_cache(maxsize=4096)
def visitor_key(scope: str, visitor: str) -> int:
    """Stands for one person among all of a campaign's tasks. It fits an int64."""
    digest = hashlib.blake2b(f"{scope}\0{visitor}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, signed=True)


_c = events.c
_columns = [_c[name] for name in EventRow._fields]
_in_campaign = _c.campaign_id == bindparam("origin")
_has_id = _c.event_id != literal_column("''")  # the condition of `identified_events`
_has_time = _c.time >= literal_column("0")  # and that of `visitors_events`


def _of_visitor(*key: ColumnElement[object]) -> list[ColumnElement[bool]]:
    origin, scope, visitor = key
    return [_c.campaign_id == origin, _c.scope == scope, _c.visitor == visitor, _has_time]


_INSERT = Insert(events, names=["campaign_id", *EventRow._fields])
_MOVE = Update(events, ["campaign_id", "number", "visitor"])
_DELETE = Delete(events)
_FIND = by_key(events, 2, columns=EventRow._fields)
_COUNTED = by_key(events, 2, columns=["task", "time", "kind"])
_NUMBER = Rekey(events)
_BY_ID = Lookup(
    [_c.campaign_id, _c.task, _c.event_id],
    lambda origin, task, event_id: select(*_columns).where(
        _c.campaign_id == origin, _c.task == task, _c.event_id == event_id, _has_id
    ),
)
_HISTORY = Lookup(
    [_c.campaign_id, _c.scope, _c.visitor],
    lambda *key: first_rows(
        select(_c.scope, _c.visitor, *(_c[name] for name in PastEvent._fields))
        .where(*_of_visitor(*key))
        .order_by(_c.time.desc(), _c.number.desc()),
        MOST_OF_VISITOR,
    ),
    is_limited=True,
)
_HAD = (
    select(_c.action_id, _c.kind)
    .where(*_of_visitor(*map(bindparam, ("origin", "scope", "visitor"))))
    .distinct()
)
_WITH_EVENTS = Lookup(
    [_c.campaign_id, _c.task],
    lambda origin, task: first_rows(
        select(_c.task)
        .where(_c.campaign_id == origin, _c.task == task, _has_id)
        .order_by(_c.event_id),
        1,
    ),
    is_limited=True,
)
_since = _in_campaign, _c.number > bindparam("after")
_between = *_since, _c.number <= bindparam("until")
_AFTER = select(*_columns).where(*_between).order_by(_c.number).limit(PAGE_LIMIT)
_LAST = select(_c.number).where(*_since).order_by(_c.number.desc()).limit(PAGE_LIMIT)
_UP_TO = (
    select(*_columns)
    .where(_in_campaign, _c.number <= bindparam("until"))
    .order_by(_c.number.desc())
    .limit(PAGE_LIMIT)
)
_FOR_A_FIT = _UP_TO.with_only_columns(*_columns[: EventRow._fields.index("prompted") + 1])
_VISITORS_BETWEEN = select(_c.scope, _c.visitor).where(*_between).distinct()
_TASKS_BETWEEN = select(_c.task).where(*_between).distinct()
_numbers = select(_c.number).limit(PAGE_LIMIT)
_OF_VISITOR = _numbers.where(
    *_of_visitor(*map(bindparam, ("origin", "scope", "visitor")))
).order_by(_c.time)
_BETWEEN = (
    select(*_columns)
    # First, as SQLite seeks by the first lower bound, and the index has one of its own.
    .where(_c.time >= bindparam("start"), _c.time < bindparam("end"))
    .where(*_of_visitor(*map(bindparam, ("origin", "scope", "visitor"))))
    .order_by(_c.time)
    .limit(PAGE_LIMIT)
)
_OF_TASK = _numbers.where(_in_campaign, _c.task == bindparam("task"), _has_id).order_by(_c.event_id)
_OF_IMPORT = _numbers.where(_in_campaign, _c.import_id == bindparam("import_id"))
_KINDS = (
    select(_c.kind, func.count())
    .where(_in_campaign, _c.number > bindparam("after"), _c.action_id == bindparam("action_id"))
    .group_by(_c.kind)
    .order_by(func.count().desc(), _c.kind)
    .limit(bindparam("limit"))
)
_KINDS_IN_TASK = _KINDS.where(_c.task == bindparam("task"))


def insert(db: Connection, origin: int, rows: Sequence[EventRow]) -> None:
    """It is a conflict if another replica has just inserted one of their ids."""
    db.write_rows(_INSERT, [(origin, *row) for row in rows])


def first_stand_in() -> int:
    """Those of one commit follow it. They rise with time, and to meet another's is a conflict."""
    return WAITING + time.time_ns()


def last_waiting(db: Connection, origin: int) -> int | None:
    return next((n for (n,) in db.read(_LAST, origin=origin, after=WAITING, limit=1)), None)


def waiting(db: Connection, origin: int, until: int, limit: int) -> list[EventRow]:
    """The earliest, up to this stand-in."""
    rows = db.read(_AFTER, origin=origin, after=WAITING, until=until, limit=limit)
    return list(map(EventRow._make, rows))


def give_numbers(db: Connection, origin: int, stand_ins: Iterable[int], first: int) -> None:
    db.write_rows(_NUMBER, [(origin, old, new) for new, old in enumerate(stand_ins, first)])


def find(
    db: Connection, origin: int, ids: Iterable[tuple[str, str]]
) -> dict[tuple[str, str], EventRow]:
    """By task and event id."""
    rows = map(EventRow._make, db.look_up(_BY_ID, [(origin, *id_) for id_ in dict.fromkeys(ids)]))
    return {(row.task, row.event_id): row for row in rows}


def after(db: Connection, origin: int, number: int, limit: int) -> list[EventRow]:
    """The next ones, in the order of their numbers."""
    rows = db.read(_AFTER, origin=origin, after=number, until=WAITING, limit=limit)
    return list(map(EventRow._make, rows))


def up_to(db: Connection, origin: int, until: int, limit: int) -> list[EventRow]:
    """The last that were recorded up to this number, the newest first."""
    return list(map(EventRow._make, db.read(_UP_TO, origin=origin, until=until, limit=limit)))


def columns_up_to(db: Connection, origin: int, until: int, limit: int) -> list[Row]:
    """As `up_to`, by column, and only as far as `prompted`. With no events there are no columns."""
    return list(zip(*db.read(_FOR_A_FIT, origin=origin, until=until, limit=limit), strict=True))


def histories(
    db: Connection, origin: int, visitors: Iterable[Visitor]
) -> dict[Visitor, list[PastEvent]]:
    """The latest `MOST_OF_VISITOR` of each by their times, the oldest first."""
    found: dict[Visitor, list[PastEvent]] = {visitor: [] for visitor in visitors}
    for row in db.look_up(_HISTORY, [(origin, *visitor) for visitor in found]):
        found[row[:2]].append(PastEvent._make(row[2:]))
    return {visitor: sorted(own) for visitor, own in found.items()}


def had(db: Connection, origin: int, visitor: Visitor) -> list[tuple[str, str]]:
    """Each action and kind among all their events."""
    return db.read(_HAD, origin=origin, scope=visitor[0], visitor=visitor[1])


def visitors_between(db: Connection, origin: int, after: int, until: int) -> list[Visitor]:
    return db.read(_VISITORS_BETWEEN, origin=origin, after=after, until=until)


def tasks_between(db: Connection, origin: int, after: int, until: int) -> set[str]:
    return {task for (task,) in db.read(_TASKS_BETWEEN, origin=origin, after=after, until=until)}


def tasks_among(db: Connection, origin: int, tasks: Iterable[str]) -> set[str]:
    """Those that have any."""
    return {task for (task,) in db.look_up(_WITH_EVENTS, [(origin, task) for task in tasks])}


def between(
    db: Connection, origin: int, visitor: Visitor, start: float, end: float, limit: int
) -> list[EventRow]:
    """The earliest of theirs with such times."""
    where = {"origin": origin, "scope": visitor[0], "visitor": visitor[1], "limit": limit}
    return list(map(EventRow._make, db.read(_BETWEEN, **where, start=start, end=end)))


def of_visitor(db: Connection, origin: int, visitor: Visitor, limit: int) -> list[int]:
    """The numbers of some, here and in the next two."""
    scope, id_ = visitor
    return [
        n for (n,) in db.read(_OF_VISITOR, origin=origin, scope=scope, visitor=id_, limit=limit)
    ]


def of_task(db: Connection, origin: int, task: str, limit: int) -> list[int]:
    return [n for (n,) in db.read(_OF_TASK, origin=origin, task=task, limit=limit)]


def of_import(db: Connection, origin: int, import_id: str, limit: int) -> list[int]:
    return [n for (n,) in db.read(_OF_IMPORT, origin=origin, import_id=import_id, limit=limit)]


def numbered(db: Connection, origin: int, numbers: Iterable[int]) -> list[EventRow]:
    return list(map(EventRow._make, db.look_up(_FIND, [(origin, n) for n in numbers])))


def kinds_of_action(
    db: Connection, origin: int, task: str, action_id: str, after: int, limit: int
) -> dict[str, int]:
    """The commonest, in one task or with "" in all. It reads every event after that number."""
    where = {"origin": origin, "task": task, "action_id": action_id, "after": after}
    return dict(db.read(_KINDS_IN_TASK if task else _KINDS, **where, limit=limit))


def move(db: Connection, origin: int, numbers: Iterable[int], visitor: str) -> None:
    db.write_rows(_MOVE, [(origin, number, visitor) for number in numbers])


def delete(db: Connection, origin: int, numbers: Iterable[int]) -> None:
    keys = [(origin, number) for number in numbers]
    counted = db.look_up(_COUNTED, [key for key in keys if key[1] < WAITING])
    event_counts.add(db, origin, counted, -1)
    db.write_rows(_DELETE, keys)


def pause_recording(db: Connection, origin: int) -> None:
    """Waits for events that are being committed, and holds others up until the commit.

    The caller must hold the campaign's row already, so that all take the two locks in one order.
    """
    db.lock_number(-origin, shared=False)


def await_pauses(db: Connection, origin: int) -> None:
    """Just before events are committed. Replicas do not wait for each other here."""
    db.lock_number(-origin, shared=True)
