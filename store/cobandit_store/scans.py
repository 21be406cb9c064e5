"""Goes through a campaign's log in the order of its keys, a bounded stretch at a time."""

from sqlalchemy import bindparam, select, tuple_

from cobandit_store.bulk import PAGE_LIMIT, end_of_page
from cobandit_store.connection import Connection
from cobandit_store.decisions import context_of_row
from cobandit_store.tables import decisions

Key = tuple[str, str]  # a request id and a task
FIRST: Key = "", ""
LAST: Key = "\U0010ffff" * 65, ""  # longer than any name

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
_CONTEXTS = _KEYS.add_columns(_c.shown, context_of_row)


def keys(db: Connection, campaign: int, after: Key, limit: int) -> list[Key]:
    """One for each slot."""
    return db.read(_KEYS, **_after(campaign, after), limit=limit)


def end_of_stretch(db: Connection, campaign: int, after: Key, rows: int) -> Key:
    found = db.read(_LAST_KEY, **_after(campaign, after), limit=rows)
    return found[0] if found else LAST


def of_task(
    db: Connection, campaign: int, after: Key, until: Key, task: str, limit: int
) -> list[Key]:
    return db.read(_OF_TASK, **_between(campaign, after, until), wanted=task, limit=limit)


def of_import(
    db: Connection, campaign: int, after: Key, until: Key, import_id: str, limit: int
) -> list[Key]:
    return db.read(_OF_IMPORT, **_between(campaign, after, until), wanted=import_id, limit=limit)


def contexts(
    db: Connection, campaign: int, origin: int, after: Key, limit: int
) -> list[tuple[str, str, bytes | None, bytes | None]]:
    """Each row's key, its `shown`, and the context of its request."""
    return db.read(_CONTEXTS, **_after(campaign, after), origin=origin, limit=limit)


def _after(campaign: int, key: Key) -> dict[str, object]:
    return {"campaign": campaign, "after_id": key[0], "after_task": key[1]}


def _between(campaign: int, after: Key, until: Key) -> dict[str, object]:
    return _after(campaign, after) | {"until_id": until[0], "until_task": until[1]}
