"""What came of each slot. A writer holds the campaign's row, so numbers rise in commit order."""

from collections.abc import Iterable
from typing import Final, NamedTuple

from sqlalchemy import bindparam, func, literal_column, or_, select

from cobandit_store.bulk import PAGE_LIMIT, Delete, Insert, Lookup, by_key, end_of_page
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionId, SlotKey
from cobandit_store.tables import decisions, outcomes


class State:
    OPEN: Final = 0
    LEARNED: Final = 1
    EXPIRED: Final = 2
    CANCELLED: Final = 3
    DEFERRED: Final = 4

    WAITING: Final = OPEN, DEFERRED
    UNSHOWN: Final = CANCELLED, DEFERRED


class OutcomeRow(NamedTuple):
    request_id: str
    task: str
    slot: int
    number: int
    state: int
    reward: float | None
    reports: int
    receipts: str | None
    closes_at: float | None
    position: int | None
    exposure: float | None
    retracts: float | None = None

    @property
    def id(self) -> DecisionId:
        return self.request_id, self.task

    @property
    def key(self) -> SlotKey:
        return self.request_id, self.task, self.slot


class Closed(NamedTuple):
    """An outcome that is learned or retracts, by the end of its window."""

    closes_at: float
    number: int
    imported: bool


_c = outcomes.c
_columns = select(*(_c[name] for name in OutcomeRow._fields))
_of_campaign = _columns.where(_c.campaign_id == bindparam("campaign"))
_numbered = _c.number != literal_column("0")  # the condition of `numbered_outcomes`

_INSERT = Insert(outcomes, names=["campaign_id", *OutcomeRow._fields])
_FIND = by_key(outcomes, 4, columns=OutcomeRow._fields)
_DELETE = Delete(outcomes)
_WITH_NUMBER = Lookup(
    [_c.campaign_id, _c.number],
    lambda campaign, number: _columns.where(
        _c.campaign_id == campaign, _numbered, _c.number == number
    ),
)
_between = _of_campaign.where(
    _numbered, _c.number > bindparam("after"), _c.number <= bindparam("until")
)
_BETWEEN = _between.order_by(_c.number)
_import_id = select(decisions.c.import_id).where(
    decisions.c.campaign_id == bindparam("origin"),
    *(decisions.c[name] == _c[name] for name in ("request_id", "task", "slot")),
)
_IMPORTED = _between.with_only_columns(func.count(_import_id.scalar_subquery()))
_final = _of_campaign.where(_c.closes_at <= bindparam("until")).limit(PAGE_LIMIT)
_OLDEST_FINAL, _LATEST_FINAL = _final.order_by(_c.closes_at), _final.order_by(_c.closes_at.desc())
_UP_TO = (
    _of_campaign.where(_numbered, _c.number <= bindparam("until"))
    .order_by(_c.number.desc())
    .limit(PAGE_LIMIT)
)
_closed_after = _of_campaign.where(_c.closes_at > bindparam("after"))
_END_OF_WINDOW = end_of_page(
    _closed_after.with_only_columns(_c.closes_at).order_by(_c.closes_at).limit(PAGE_LIMIT)
)
_teaching = _of_campaign.with_only_columns(
    _c.closes_at, _c.number, _import_id.scalar_subquery().is_not(None)
).where(or_(_c.state == literal_column(str(State.LEARNED)), _c.retracts.is_not(None)))
_CLOSED_BETWEEN = _teaching.where(
    _c.closes_at > bindparam("after"), _c.closes_at <= bindparam("until")
)
# Through an expression, or a planner might read all that have closed.
_CLOSED_BY = _teaching.where(
    _numbered, _c.number > bindparam("after"), func.abs(_c.closes_at) <= bindparam("until")
)
_LATEST_OF_TASK = (
    _of_campaign.where(_c.task == bindparam("task"), _c.position > literal_column("0"))
    .order_by(_c.position.desc())
    .limit(PAGE_LIMIT)
)


def append(db: Connection, campaign: int, rows: Iterable[OutcomeRow]) -> None:
    db.write_rows(_INSERT, [(campaign, *row) for row in rows])


def find(db: Connection, campaign: int, keys: Iterable[SlotKey]) -> dict[SlotKey, list[OutcomeRow]]:
    """Each slot's, in order."""
    found: dict[SlotKey, list[OutcomeRow]] = {}
    for values in sorted(db.look_up(_FIND, [(campaign, *key) for key in keys])):
        row = OutcomeRow._make(values)
        found.setdefault(row.key, []).append(row)
    return found


def between(db: Connection, campaign: int, after: int, until: int) -> list[OutcomeRow]:
    """By their numbers, in order. Erasure and retention leave gaps."""
    rows = db.read(_BETWEEN, campaign=campaign, after=after, until=until)
    return list(map(OutcomeRow._make, rows))


def up_to(db: Connection, campaign: int, until: int, limit: int) -> list[OutcomeRow]:
    """By their numbers, the latest first."""
    return list(map(OutcomeRow._make, db.read(_UP_TO, campaign=campaign, until=until, limit=limit)))


def count_imported(db: Connection, campaign: int, origin: int, after: int, until: int) -> int:
    [(count,)] = db.read(_IMPORTED, campaign=campaign, origin=origin, after=after, until=until)
    return int(count)


def with_numbers(db: Connection, campaign: int, numbers: Iterable[int]) -> list[OutcomeRow]:
    rows = db.look_up(_WITH_NUMBER, [(campaign, number) for number in numbers])
    return list(map(OutcomeRow._make, rows))


def final(
    db: Connection, campaign: int, until: float, limit: int, *, latest_first: bool = False
) -> list[OutcomeRow]:
    """By the ends of their windows, which came by `until`."""
    query = _LATEST_FINAL if latest_first else _OLDEST_FINAL
    return list(map(OutcomeRow._make, db.read(query, campaign=campaign, until=until, limit=limit)))


def end_of_window(db: Connection, campaign: int, after: float, nth: int) -> float | None:
    """Of the nth to close after that time, if there are as many."""
    rows = db.read(_END_OF_WINDOW, campaign=campaign, after=after, limit=nth)
    return rows[0][0] if rows else None


def closed_between(
    db: Connection, campaign: int, origin: int, after: float, until: float
) -> list[Closed]:
    rows = db.read(_CLOSED_BETWEEN, campaign=campaign, origin=origin, after=after, until=until)
    return list(map(Closed._make, rows))


def closed_by(
    db: Connection, campaign: int, origin: int, until: float, after_number: int
) -> list[Closed]:
    rows = db.read(_CLOSED_BY, campaign=campaign, origin=origin, after=after_number, until=until)
    return list(map(Closed._make, rows))


def latest_of_task(db: Connection, campaign: int, task: str, limit: int) -> list[OutcomeRow]:
    """Of those that are learned or retract."""
    rows = db.read(_LATEST_OF_TASK, campaign=campaign, task=task, limit=limit)
    return list(map(OutcomeRow._make, rows))


def delete(db: Connection, campaign: int, rows: Iterable[OutcomeRow]) -> None:
    db.write_rows(_DELETE, [(campaign, *row.key, row.number) for row in rows])
