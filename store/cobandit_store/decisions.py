"""The log: a row for each action shown, which its reward and its place in a history join later."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, Final, NamedTuple

from sqlalchemy import (
    Column,
    ColumnElement,
    Select,
    bindparam,
    func,
    literal_column,
    select,
    tuple_,
)

from cobandit_store.bulk import PAGE_LIMIT, Delete, Insert, Lookup, Row, Update, by_key
from cobandit_store.columns import Columns
from cobandit_store.connection import Connection
from cobandit_store.tables import candidates, decisions, requests


class State:
    OPEN: Final = 0
    LEARNED: Final = 1
    EXPIRED: Final = 2
    CANCELLED: Final = 3


class DecisionRow(NamedTuple):
    campaign_id: int
    request_id: str
    task: str
    slot: int
    state: int
    reward: float | None
    receipts: str | None
    position: int | None
    target: float | None
    weight: float | None
    note: bytes
    slots: int
    candidate: int
    action_id: str
    probability: float | None
    expected_reward: float
    width: float
    warmup: bool
    holdout: bool
    model_version: int
    decided_at: float
    closes_at: float
    features: bytes
    shown: bytes | None
    number: int | None = None
    import_id: str | None = None
    digest: int | None = None
    proposal: int | None = None
    regret: float | None = None
    was_best: bool | None = None
    deferred: bool | None = None
    slot_id: str | None = None


class Change(NamedTuple):
    """A row's key, and the columns that change after the decision."""

    campaign_id: int
    request_id: str
    task: str
    slot: int
    state: int
    reward: float | None
    receipts: str | None
    note: bytes
    position: int | None = None
    target: float | None = None
    weight: float | None = None
    number: int | None = None


class Closed(NamedTuple):
    request_id: str
    task: str
    state: int
    reward: float | None
    receipts: str | None


class LoggedOutcome(NamedTuple):
    number: int
    task: str
    action_id: str
    features: bytes
    shown: bytes | None
    context: bytes | None
    candidate: bytes | None  # where `shown` has only the action's id
    target: float
    weight: float
    decided_at: float
    import_id: str | None


class NotedOutcome(NamedTuple):
    task: str
    position: int
    slot: int
    action_id: str
    reward: float
    target: float
    weight: float
    note: bytes
    decided_at: float
    features: bytes


_c = decisions.c
_key = list(decisions.primary_key)
_in_campaign = _c.campaign_id == bindparam("campaign")
# A literal, as only that lets a planner use the partial indexes.
_open: ColumnElement[int] = literal_column(str(State.OPEN))


def _outcomes_after(*key: ColumnElement[Any]) -> Select[*Row]:
    campaign, task, position = key
    return (
        select(_c.task, _c.position, _c.features, _c.target, _c.weight, _c.decided_at)
        .where(_c.campaign_id == campaign, _c.task == task, _c.position > position)
        .order_by(_c.position)
    )


def _in_span(*key: ColumnElement[Any]) -> Select[*Row]:
    campaign, task, after, last = key
    chosen = _c.campaign_id == campaign, _c.task == task, _c.position > after, _c.position <= last
    return select(_c.task, _c.reward).where(*chosen)


def _noted(*key: ColumnElement[Any]) -> Select[*Row]:
    rows = _in_span(*key).where(func.length(_c.note) > literal_column("0"))
    return rows.with_only_columns(*(_c[name] for name in NotedOutcome._fields))


_INSERT = Insert(decisions)
_UPDATE = Update(decisions, Change._fields)
_ACTIVATE = Update(decisions, [*Change._fields[:4], "deferred"])
_FIND = by_key(decisions, 3)
_EXISTING = by_key(decisions, 3, columns=["request_id", "task"])
_LOCK = by_key(decisions, 3, locks=True)
_LOCK_SLOTS = by_key(decisions, 4, locks=True)
_OUTCOMES = Lookup([_c.campaign_id, _c.task, _c.position], _outcomes_after, ordered=True)
_span = [_c.campaign_id, _c.task, _c.position, Column("last", _c.position.type)]
_REWARDS, _NOTED = Lookup(_span, _in_span), Lookup(_span, _noted)
_of_task = [_in_campaign, _c.task == bindparam("task"), _c.position > literal_column("0")]
_UNWEIGHTED = select(_c.position, _c.features, _c.reward).where(*_of_task, _c.weight == 0)
_due = (
    decisions.select()
    .where(_in_campaign, _c.state == _open, _c.closes_at <= bindparam("now"))
    .order_by(_c.closes_at)
    .limit(PAGE_LIMIT)
)
_DUE = _due.with_for_update()
_FIRST_DUE = _due.with_only_columns(_c.closes_at)
_PAGE = (
    decisions.select()
    .where(_in_campaign, tuple_(*_key[1:]) > tuple_(*(bindparam(c.name) for c in _key[1:])))
    .order_by(*_key[1:])
    .limit(PAGE_LIMIT)
)
_closed = _in_campaign, _c.state != _open, _c.closes_at <= bindparam("until")
_OLDEST_CLOSED = decisions.select().where(*_closed).order_by(_c.closes_at).limit(PAGE_LIMIT)
_LATEST_CLOSED = (
    select(*(_c[name] for name in Closed._fields))
    .where(*_closed)
    .order_by(_c.closes_at.desc())
    .limit(PAGE_LIMIT)
)
_r, _origin = requests.c, bindparam("origin", type_=_c.campaign_id.type)
context_of_row = (
    select(_r.context)
    .where(_r.campaign_id == _origin, _r.request_id == _c.request_id, _r.task == _c.task)
    .where(_c.import_id.is_(None))
    .scalar_subquery()
)
_joined = {
    "context": context_of_row,
    "candidate": select(candidates.c.candidate)
    .where(candidates.c.campaign_id == _origin, candidates.c.digest == _c.digest)
    .scalar_subquery(),
}
_NUMBERED = (
    select(*(_joined[name] if name in _joined else _c[name] for name in LoggedOutcome._fields))
    .where(_in_campaign, _c.number > bindparam("after"), _c.number <= bindparam("until"))
    .order_by(_c.number)
)
_IMPORTED = _NUMBERED.with_only_columns(func.count(_c.import_id)).order_by(None)
_LATEST_OPEN = (
    select(_c.request_id, _c.task)
    .where(_in_campaign, _c.state == _open)
    .order_by(_c.closes_at.desc())
    .limit(PAGE_LIMIT)
)
_DELETE = Delete(decisions)
# As `_make`, at half of its cost.
_as_row = partial(tuple.__new__, DecisionRow)
_as_outcome = partial(tuple.__new__, LoggedOutcome)


def insert(db: Connection, rows: Sequence[DecisionRow]) -> None:
    db.write_rows(_INSERT, rows)


def insert_columns(db: Connection, columns: Columns) -> None:
    db.write_columns(_INSERT, columns)


def update(db: Connection, rows: Sequence[Change]) -> None:
    db.write_rows(_UPDATE, rows)


def update_columns(db: Connection, columns: Columns) -> None:
    """It sets those of a `Change`."""
    db.write_columns(_UPDATE, columns)


def by_column(rows: Sequence[DecisionRow]) -> Columns:
    return Columns.of(DecisionRow._fields, rows)


def activate(db: Connection, rows: Sequence[DecisionRow]) -> None:
    db.write_rows(_ACTIVATE, [(*row[:4], False) for row in rows])


def delete(db: Connection, rows: Sequence[DecisionRow]) -> None:
    db.write_rows(_DELETE, sorted(row[:4] for row in rows))


def existing(db: Connection, campaign: int, ids: Iterable[tuple[str, str]]) -> set[tuple[str, str]]:
    return set(db.look_up(_EXISTING, [(campaign, *key) for key in ids]))


def find(
    db: Connection, campaign: int, ids: Iterable[tuple[str, str]], *, lock: bool = False
) -> dict[tuple[str, str], list[DecisionRow]]:
    """The slots, in order, of each decision that exists. An id is a request id and a task."""
    keys = [(campaign, *key) for key in sorted(ids)]
    found: dict[tuple[str, str], list[DecisionRow]] = {}
    for row in sorted(db.look_up(_LOCK if lock else _FIND, keys)):
        found.setdefault(row[1:3], []).append(DecisionRow._make(row))
    return found


def lock_slots(
    db: Connection, campaign: int, slots: Iterable[tuple[str, str, int]]
) -> dict[tuple[str, str, int], DecisionRow]:
    rows = db.look_up(_LOCK_SLOTS, [(campaign, *key) for key in sorted(slots)])
    return {row[1:4]: _as_row(row) for row in rows}


def find_repeated(
    db: Connection, campaign: int, ids: Iterable[tuple[str, str]]
) -> dict[tuple[str, str], list[DecisionRow]]:
    """As `find`, and quicker where nearly all ids are new: it first asks the index alone."""
    known = existing(db, campaign, ids)
    return find(db, campaign, known) if known else {}


def outcomes_after(
    db: Connection, campaign: int, positions: Iterable[tuple[str, int]]
) -> list[tuple[str, int, bytes, float, float, float]]:
    """Task, position, features, target, weight and time, after each task's given position."""
    return db.look_up(_OUTCOMES, [(campaign, *key) for key in positions])


def numbered(
    db: Connection, campaign: int, origin: int, after: int, until: int
) -> list[LoggedOutcome]:
    """In order. Erasure and retention leave gaps."""
    rows = db.read(_NUMBERED, campaign=campaign, origin=origin, after=after, until=until)
    return list(map(_as_outcome, rows))


def count_imported(db: Connection, campaign: int, after: int, until: int) -> int:
    """Among the outcomes with these numbers."""
    return int(db.read(_IMPORTED, campaign=campaign, after=after, until=until)[0][0])


def latest_open(db: Connection, campaign: int, limit: int) -> list[tuple[str, str]]:
    """Request ids and tasks."""
    return db.read(_LATEST_OPEN, campaign=campaign, limit=limit)


def noted_outcomes(
    db: Connection, campaign: int, spans: Iterable[tuple[str, int, int]]
) -> list[NotedOutcome]:
    """In order. A span is a task, the position before its first outcome, and that of its last."""
    rows = db.look_up(_NOTED, [(campaign, *span) for span in spans])
    return sorted(map(NotedOutcome._make, rows))


def rewards(
    db: Connection, campaign: int, spans: Iterable[tuple[str, int, int]]
) -> list[tuple[str, float]]:
    """The task and the reward of each outcome in the spans."""
    return db.look_up(_REWARDS, [(campaign, *span) for span in spans])


def unweighted(db: Connection, campaign: int, task: str) -> list[tuple[int, bytes, float]]:
    """Position, features and reward of the outcomes that were kept out of the task's history."""
    return db.read(_UNWEIGHTED, campaign=campaign, task=task)


def first_due(db: Connection, campaign: int, now: float) -> float | None:
    """The earliest end of a window that has run out, and is still to be closed."""
    rows = db.read(_FIRST_DUE, campaign=campaign, now=now, limit=1)
    return rows[0][0] if rows else None


def lock_due(db: Connection, campaign: int, now: float, limit: int) -> list[DecisionRow]:
    """Open rows whose windows have closed."""
    rows = db.read_locking(_DUE, campaign=campaign, now=now, limit=limit)
    return [DecisionRow._make(row) for row in rows]


def page(
    db: Connection, campaign: int, after: tuple[str, str, int], limit: int
) -> list[DecisionRow]:
    request_id, task, slot = after
    rows = db.read(
        _PAGE, campaign=campaign, request_id=request_id, task=task, slot=slot, limit=limit
    )
    return [DecisionRow._make(row) for row in rows]


def oldest_closed(db: Connection, campaign: int, until: float, limit: int) -> list[DecisionRow]:
    """By the ends of their windows, which came by `until`."""
    rows = db.read(_OLDEST_CLOSED, campaign=campaign, until=until, limit=limit)
    return list(map(DecisionRow._make, rows))


def latest_closed(db: Connection, campaign: int, until: float, limit: int) -> list[Closed]:
    rows = db.read(_LATEST_CLOSED, campaign=campaign, until=until, limit=limit)
    return list(map(Closed._make, rows))
