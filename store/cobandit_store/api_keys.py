"""API keys, by their digests. A revoked key keeps its row, so the server never falls open again."""

import json
from typing import NamedTuple

from sqlalchemy import bindparam, func

from cobandit_store.bulk import Insert
from cobandit_store.connection import Connection
from cobandit_store.tables import api_keys


class KeyRow(NamedTuple):
    id: str
    digest: bytes
    name: str
    role: str
    campaign: str | None
    tasks: str
    rate: float | None
    created_at: float
    revoked_at: float | None


_c = api_keys.c
_INSERT = Insert(api_keys)
_ALL = api_keys.select().order_by(_c.created_at, _c.id)
_OF_CAMPAIGN = _ALL.where(_c.campaign == bindparam("name_of_campaign"))
_LIMIT = api_keys.update().where(_c.id == bindparam("key")).values(tasks=bindparam("left"))
_REVOKE = (
    api_keys.update()
    .where(_c.id == bindparam("key"))
    .values(revoked_at=func.coalesce(_c.revoked_at, bindparam("now")))
)
_REVOKE_OF_CAMPAIGN = (
    api_keys.update()
    .where(_c.campaign == bindparam("name_of_campaign"), _c.revoked_at.is_(None))
    .values(revoked_at=bindparam("now"))
)


def insert(db: Connection, row: KeyRow) -> None:
    db.write_rows(_INSERT, [row])


def every(db: Connection) -> list[KeyRow]:
    return [KeyRow._make(row) for row in db.read(_ALL)]


def revoke(db: Connection, key_id: str, now: float) -> bool:
    """False if there is no such key."""
    return bool(db.write(_REVOKE, key=key_id, now=now))


def revoke_of_campaign(db: Connection, name: str, now: float) -> None:
    db.write(_REVOKE_OF_CAMPAIGN, name_of_campaign=name, now=now)


def withdraw_task(db: Connection, campaign: str, task: str, now: float) -> None:
    """From the keys that name it. One that has no other is revoked. A prefix names no task."""
    for key in map(KeyRow._make, db.read(_OF_CAMPAIGN, name_of_campaign=campaign)):
        tasks = json.loads(key.tasks)
        if task in tasks and not task.endswith("*"):
            left = [other for other in tasks if other != task]
            db.write(_LIMIT, key=key.id, left=json.dumps(left))
            if not left:
                revoke(db, key.id, now)
