"""Goes through a campaign's log in the order of its keys, a bounded stretch at a time."""

from sqlalchemy import bindparam, func, select, tuple_

from cobandit_store.bulk import PAGE_LIMIT, end_of_page
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionId
from cobandit_store.tables import decisions

FIRST: DecisionId = "", ""
LAST: DecisionId = "\U0010ffff" * 65, ""  # longer than any name

_c = decisions.c
_key = tuple_(_c.request_id, _c.task)
_KEYS = (
    select(_c.request_id, _c.task)
    .where(
        _c.campaign_id == bindparam("campaign"),
        _key > tuple_(bindparam("after_id"), bindparam("after_task")),
    )
    .order_by(_c.request_id, _c.task)
    .limit(PAGE_LIMIT)
)
_LAST_KEY = end_of_page(_KEYS)
_stretch = _KEYS.where(_key <= tuple_(bindparam("until_id"), bindparam("until_task")))
# Through an expression, or a planner might look for the task all over the log.
_OF_TASK = _stretch.where(_c.task.concat("") == bindparam("wanted"))
_OF_IMPORT = _stretch.where(_c.import_id == bindparam("wanted"))
_COUNT = _stretch.with_only_columns(func.count()).order_by(None).limit(None)
_CONTEXTS = _KEYS.add_columns(_c.context)


def keys(db: Connection, origin: int, after: DecisionId, limit: int) -> list[DecisionId]:
    """One for each slot."""
    return db.read(_KEYS, **_after(origin, after), limit=limit)


def end_of_stretch(db: Connection, origin: int, after: DecisionId, rows: int) -> DecisionId:
    found = db.read(_LAST_KEY, **_after(origin, after), limit=rows)
    return found[0] if found else LAST


def count(db: Connection, origin: int, after: DecisionId, until: DecisionId) -> int:
    """Of slots."""
    return int(db.read(_COUNT, **_between(origin, after, until))[0][0])


def of_task(
    db: Connection, origin: int, after: DecisionId, until: DecisionId, task: str, limit: int
) -> list[DecisionId]:
    return db.read(_OF_TASK, **_between(origin, after, until), wanted=task, limit=limit)


def of_import(
    db: Connection, origin: int, after: DecisionId, until: DecisionId, import_id: str, limit: int
) -> list[DecisionId]:
    return db.read(_OF_IMPORT, **_between(origin, after, until), wanted=import_id, limit=limit)


def contexts(
    db: Connection, origin: int, after: DecisionId, limit: int
) -> list[tuple[str, str, bytes | None]]:
    """Each slot's request id and task, and its context if it has one of its own."""
    return db.read(_CONTEXTS, **_after(origin, after), limit=limit)


def _after(origin: int, key: DecisionId) -> dict[str, object]:
    return {"campaign": origin, "after_id": key[0], "after_task": key[1]}


def _between(origin: int, after: DecisionId, until: DecisionId) -> dict[str, object]:
    return _after(origin, after) | {"until_id": until[0], "until_task": until[1]}
