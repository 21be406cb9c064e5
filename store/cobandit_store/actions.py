"""The catalogues. A retired action keeps a row without features, so that replicas hear of it."""

from collections.abc import Iterable, Mapping
from typing import Any

from sqlalchemy import ColumnElement, Select, bindparam, func, select

from cobandit_store.bulk import Insert, Lookup, Row, by_key
from cobandit_store.connection import Connection
from cobandit_store.tables import actions

SHARED = ""  # in place of a task

_c = actions.c
_live = [
    _c.campaign_id == bindparam("campaign"),
    _c.task == bindparam("task"),
    _c.candidate.is_not(None),
]


def _changed_after(*key: ColumnElement[Any]) -> Select[*Row]:
    campaign, task, revision = key
    return select(_c.task, _c.action_id, _c.candidate).where(
        _c.campaign_id == campaign, _c.task == task, _c.revision > revision
    )


_SAVE = Insert(actions, replaces=True)
_FIND = by_key(actions, 3)
_CHANGED = Lookup([_c.campaign_id, _c.task, _c.revision], _changed_after)
_COUNT = select(func.count()).where(*_live)
_PAGE = (
    select(_c.candidate)
    .where(*_live, _c.action_id > bindparam("after"))
    .order_by(_c.action_id)
    .limit(bindparam("limit"))
)


def save(
    db: Connection, campaign: int, task: str, revision: int, candidates: Mapping[str, bytes | None]
) -> None:
    """None retires an action."""
    db.write_rows(_SAVE, [(campaign, task, id_, revision, c) for id_, c in candidates.items()])


def find(db: Connection, campaign: int, task: str, ids: Iterable[str]) -> dict[str, bool]:
    """Those of the ids that the catalogue has ever had, and whether each is live."""
    rows = db.look_up(_FIND, [(campaign, task, id_) for id_ in ids])
    return {action_id: candidate is not None for _, _, action_id, _, candidate in rows}


def changed_after(
    db: Connection, campaign: int, revisions: Iterable[tuple[str, int]]
) -> list[tuple[str, str, bytes | None]]:
    """Task, action id and candidate, of what changed after each task's given revision."""
    return db.look_up(_CHANGED, [(campaign, *key) for key in revisions])


def count(db: Connection, campaign: int, task: str) -> int:
    return int(db.read(_COUNT, campaign=campaign, task=task)[0][0])


def page(db: Connection, campaign: int, task: str, after: str, limit: int) -> list[bytes]:
    rows = db.read(_PAGE, campaign=campaign, task=task, after=after, limit=limit)
    return [candidate for (candidate,) in rows]
