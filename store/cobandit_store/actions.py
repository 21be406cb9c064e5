"""The catalogues. A retired action keeps a row without features, so that replicas hear of it."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

from sqlalchemy import bindparam, func, literal_column, select, tuple_

from cobandit_store.bulk import PAGE_LIMIT, Insert, Lookup, by_key, delete_some
from cobandit_store.connection import Connection
from cobandit_store.tables import actions

SHARED = ""  # in place of a task


class Saved(NamedTuple):
    candidate: bytes
    size: int
    likeness: bytes


class ActionRow(NamedTuple):
    revision: int
    action_id: str
    candidate: bytes | None  # None once it is retired
    size: int | None  # these two also if an earlier release stored it
    likeness: bytes | None


_c = actions.c
_live = [
    _c.campaign_id == bindparam("campaign"),
    _c.task == bindparam("task"),
    _c.candidate.is_not(None),
]
_indexed = _c.revision != literal_column("0")  # the condition of `changed_actions`
_SAVE = Insert(actions, replaces=True)
_FIND = Lookup(
    list(actions.primary_key),
    lambda campaign, task, action_id: select(_c.action_id, _c.candidate.is_not(None)).where(
        _c.campaign_id == campaign, _c.task == task, _c.action_id == action_id
    ),
)
_CANDIDATES = by_key(actions, 3, columns=["action_id", "candidate"])
_ANY_CHANGED = Lookup(
    [_c.campaign_id, _c.task, _c.revision],
    lambda campaign, task, revision: (
        select(_c.task)
        .where(_c.campaign_id == campaign, _c.task == task, _indexed, _c.revision > revision)
        .limit(literal_column("1"))
        .offset(literal_column("0"))
    ),
    is_limited=True,
)
_rows = select(*(_c[name] for name in ActionRow._fields))
_CHANGED = (
    _rows.where(*_live[:2], _indexed)
    .where(tuple_(_c.revision, _c.action_id) > tuple_(bindparam("since"), bindparam("after")))
    .order_by(_c.revision, _c.action_id)
    .limit(PAGE_LIMIT)
)
_DELETE_SOME = delete_some(actions, _live[1])
_COUNT = select(func.count()).where(*_live)
_COUNT_BEFORE = _COUNT.where(_c.revision < bindparam("revision"))
_BYTES = select(func.coalesce(func.sum(func.length(_c.candidate)), 0)).where(*_live)
_ids = select(_c.task, _c.action_id).order_by(_c.task, _c.action_id).limit(PAGE_LIMIT)
_IDS, _EVERY_ID = _ids.where(*_live), _ids.where(_live[0], _live[2])
_PAGE = (
    _rows.where(*_live, _c.action_id > bindparam("after")).order_by(_c.action_id).limit(PAGE_LIMIT)
)
_EVERY = (
    select(_c.task, _c.action_id, _c.candidate)
    .where(_live[0], _live[2])
    .where(tuple_(_c.task, _c.action_id) > tuple_(bindparam("task"), bindparam("after")))
    .order_by(_c.task, _c.action_id)
    .limit(PAGE_LIMIT)
)


def save(
    db: Connection, campaign: int, task: str, revision: int, new: Mapping[str, Saved | None]
) -> None:
    """None retires an action."""
    rows = [(campaign, task, id_, revision, *(own or [None] * 3)) for id_, own in new.items()]
    db.write_rows(_SAVE, rows)


def find(db: Connection, campaign: int, task: str, ids: Iterable[str]) -> dict[str, bool]:
    """Those of the ids that the catalogue has ever had, and whether each is live."""
    rows = db.look_up(_FIND, [(campaign, task, id_) for id_ in ids])
    return {action_id: bool(is_live) for action_id, is_live in rows}


def live(db: Connection, campaign: int, task: str, ids: Iterable[str]) -> dict[str, bytes]:
    rows = db.look_up(_CANDIDATES, [(campaign, task, id_) for id_ in ids])
    return {action_id: candidate for action_id, candidate in rows if candidate is not None}


def on_offer(db: Connection, campaign: int, task: str, ids: Collection[str]) -> dict[str, bytes]:
    """A task's own hide the shared ones."""
    return live(db, campaign, SHARED, ids) | live(db, campaign, task, ids if task else ())


def live_ids(db: Connection, campaign: int, task: str | None, limit: int) -> list[tuple[str, str]]:
    """Each with its catalogue: the shared one, and then this task's, or with None every task's."""
    if task is None:
        return db.read(_EVERY_ID, campaign=campaign, limit=limit)
    pages = (db.read(_IDS, campaign=campaign, task=own, limit=limit) for own in (SHARED, task))
    return [row for rows in pages for row in rows]


def changed_tasks(db: Connection, campaign: int, revisions: Iterable[tuple[str, int]]) -> set[str]:
    """Those whose catalogues have changed after their given revisions."""
    return {task for (task,) in db.look_up(_ANY_CHANGED, [(campaign, *key) for key in revisions])}


def changes(
    db: Connection, campaign: int, task: str, after: tuple[int, str], limit: int
) -> list[ActionRow]:
    """In order, after a revision and an action id."""
    where = {"campaign": campaign, "task": task, "since": after[0], "after": after[1]}
    return list(map(ActionRow._make, db.read(_CHANGED, **where, limit=limit)))


def delete_some_of_task(db: Connection, campaign: int, task: str, limit: int) -> int:
    return db.write(_DELETE_SOME, campaign=campaign, task=task, limit=limit)


def count(db: Connection, campaign: int, task: str) -> int:
    return int(db.read(_COUNT, campaign=campaign, task=task)[0][0])


def count_before(db: Connection, campaign: int, task: str, revision: int) -> int:
    return int(db.read(_COUNT_BEFORE, campaign=campaign, task=task, revision=revision)[0][0])


def total_bytes(db: Connection, campaign: int, task: str) -> int:
    return int(db.read(_BYTES, campaign=campaign, task=task)[0][0])


def page(db: Connection, campaign: int, task: str, after: str, limit: int) -> list[bytes]:
    rows = db.read(_PAGE, campaign=campaign, task=task, after=after, limit=limit)
    return [row[2] for row in rows]


def by_id(db: Connection, campaign: int, after: str, limit: int) -> list[ActionRow]:
    """The live ones of the shared catalogue."""
    rows = db.read(_PAGE, campaign=campaign, task=SHARED, after=after, limit=limit)
    return list(map(ActionRow._make, rows))


def every(db: Connection, campaign: int, after: tuple[str, str], limit: int) -> list[Any]:
    """The live ones of all catalogues, the shared one first: a task, an id and a candidate each."""
    return db.read(_EVERY, campaign=campaign, task=after[0], after=after[1], limit=limit)
