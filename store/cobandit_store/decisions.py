"""The log: a row for each action shown, which its reward and its place in a history join later."""

from collections.abc import Iterable, Sequence
from typing import Any, Final, NamedTuple

from sqlalchemy import (
    Column,
    ColumnElement,
    Select,
    bindparam,
    func,
    literal_column,
    or_,
    select,
    tuple_,
)

from cobandit_store.bulk import Insert, Lookup, Row, Update, by_key
from cobandit_store.connection import Connection
from cobandit_store.tables import decisions, requests, snapshots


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


class Change(NamedTuple):
    """A row's key, and the columns that change after the decision."""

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
    number: int | None = None


class Covered(NamedTuple):
    """The outcomes that snapshots hold, and whose rows the model can do without."""

    number: int | None = None  # up to this one; if None, up to each task's own snapshot
    unweighted: bool = True  # also those without weight


class Pruned(NamedTuple):
    requests: set[tuple[str, str]]
    numbered: int
    resume_at: float | None  # set if more may remain


class LoggedOutcome(NamedTuple):
    number: int
    task: str
    action_id: str
    features: bytes
    shown: bytes | None
    context: bytes | None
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
_FIND = by_key(decisions, 3)
_EXISTING = by_key(decisions, 3, keys_only=True)
_LOCK = by_key(decisions, 3, locks=True)
_OUTCOMES = Lookup([_c.campaign_id, _c.task, _c.position], _outcomes_after, ordered=True)
_span = [_c.campaign_id, _c.task, _c.position, Column("last", _c.position.type)]
_REWARDS, _NOTED = Lookup(_span, _in_span), Lookup(_span, _noted)
_of_task = [_in_campaign, _c.task == bindparam("task"), _c.position > literal_column("0")]
_UNWEIGHTED = select(_c.features, _c.reward).where(*_of_task, _c.weight == 0).order_by(_c.position)
_LESSONS = select(_c.action_id, _c.note, _c.decided_at).where(*_of_task, _c.action_id != "")
_due = (
    decisions.select()
    .where(_in_campaign, _c.state == _open, _c.closes_at <= bindparam("now"))
    .order_by(_c.closes_at)
    .limit(bindparam("limit"))
)
_DUE = _due.with_for_update()
_ANY_DUE = _due.with_only_columns(_c.slot)
_PAGE = (
    decisions.select()
    .where(_in_campaign, tuple_(*_key[1:]) > tuple_(*(bindparam(c.name) for c in _key[1:])))
    .order_by(*_key[1:])
    .limit(bindparam("limit"))
)
_covered = (
    select(snapshots.c.position)
    .where(snapshots.c.campaign_id == _c.campaign_id, snapshots.c.task == _c.task)
    .scalar_subquery()
)


def _prunable(covered: ColumnElement[bool]) -> Select[*Row]:
    return (
        select(*_key, _c.closes_at, _c.number)
        .where(
            _in_campaign,
            _c.state != _open,
            _c.closes_at.between(bindparam("since"), bindparam("until")),
            or_(_c.position.is_(None), covered),
        )
        .order_by(_c.closes_at)
        .limit(bindparam("limit"))
    )


_PRUNABLE_BY_TASK = _prunable((_c.position <= _covered) & (_c.weight > bindparam("weight")))
_PRUNABLE_BY_NUMBER = _prunable(_c.number <= bindparam("number"))
_context = (
    select(requests.c.context)
    .where(*(column == _c[column.name] for column in requests.primary_key))
    .scalar_subquery()
)
_NUMBERED = (
    select(*(_context if name == "context" else _c[name] for name in LoggedOutcome._fields))
    .where(_in_campaign, _c.number > bindparam("after"), _c.number <= bindparam("until"))
    .order_by(_c.number)
)
_LATEST_OPEN = (
    select(_c.request_id, _c.task)
    .where(_in_campaign, _c.state == _open)
    .order_by(_c.closes_at.desc())
    .limit(bindparam("limit"))
)
_DELETE = decisions.delete().where(*(column == bindparam(column.name) for column in _key))


def insert(db: Connection, rows: Sequence[DecisionRow]) -> None:
    db.write_rows(_INSERT, rows)


def update(db: Connection, rows: Sequence[Change]) -> None:
    db.write_rows(_UPDATE, rows)


def find(
    db: Connection, campaign: int, ids: Iterable[tuple[str, str]], *, lock: bool = False
) -> dict[tuple[str, str], list[DecisionRow]]:
    """The slots, in order, of each decision that exists. An id is a request id and a task."""
    keys = [(campaign, *key) for key in sorted(ids)]
    found: dict[tuple[str, str], list[DecisionRow]] = {}
    for row in sorted(db.look_up(_LOCK if lock else _FIND, keys)):
        found.setdefault(row[1:3], []).append(DecisionRow._make(row))
    return found


def find_repeated(
    db: Connection, campaign: int, ids: Iterable[tuple[str, str]]
) -> dict[tuple[str, str], list[DecisionRow]]:
    """As `find`, and quicker where nearly all ids are new: it first asks the index alone."""
    existing = db.look_up(_EXISTING, [(campaign, *key) for key in ids])
    return find(db, campaign, {key[1:] for key in existing}) if existing else {}


def outcomes_after(
    db: Connection, campaign: int, positions: Iterable[tuple[str, int]]
) -> list[tuple[str, int, bytes, float, float, float]]:
    """Task, position, features, target, weight and time, after each task's given position."""
    return db.look_up(_OUTCOMES, [(campaign, *key) for key in positions])


def numbered(db: Connection, campaign: int, after: int, until: int) -> list[LoggedOutcome]:
    """In order. Erasure and retention leave gaps."""
    rows = db.read(_NUMBERED, campaign=campaign, after=after, until=until)
    return list(map(LoggedOutcome._make, rows))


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


def unweighted(db: Connection, campaign: int, task: str) -> list[tuple[bytes, float]]:
    """Features and reward of the outcomes that the policy kept out of the task's history."""
    return db.read(_UNWEIGHTED, campaign=campaign, task=task)


def action_lessons(db: Connection, campaign: int, task: str) -> list[tuple[str, bytes, float]]:
    """The action id, what was added to its sums, and the time, for each of a task's outcomes."""
    return db.read(_LESSONS, campaign=campaign, task=task)


def any_due(db: Connection, campaign: int, now: float) -> bool:
    return bool(db.read(_ANY_DUE, campaign=campaign, now=now, limit=1))


def lock_due(db: Connection, campaign: int, now: float, limit: int) -> list[DecisionRow]:
    """Open rows whose windows have closed."""
    rows = db.write_returning(_DUE, campaign=campaign, now=now, limit=limit)
    return [DecisionRow._make(row) for row in rows]


def page(
    db: Connection, campaign: int, after: tuple[str, str, int], limit: int
) -> list[DecisionRow]:
    request_id, task, slot = after
    rows = db.read(
        _PAGE, campaign=campaign, request_id=request_id, task=task, slot=slot, limit=limit
    )
    return [DecisionRow._make(row) for row in rows]


def prune(
    db: Connection, campaign: int, since: float, until: float, covered: Covered, limit: int
) -> Pruned:
    """Deletes closed rows that the model does not need."""
    among = {"campaign": campaign, "since": since, "until": until, "limit": limit}
    if covered.number is None:
        rows = db.read(_PRUNABLE_BY_TASK, weight=-1.0 if covered.unweighted else 0.0, **among)
    else:
        rows = db.read(_PRUNABLE_BY_NUMBER, number=covered.number, **among)
    numbered = 0
    for *key, _, number in rows:
        deleted = db.write(_DELETE, **dict(zip(DecisionRow._fields, key, strict=False)))
        numbered += deleted and number is not None
    resume_at = rows[-1][-2] if len(rows) == limit else None
    return Pruned({row[1:3] for row in rows}, numbered, resume_at)
