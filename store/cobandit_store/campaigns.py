"""A campaign's row: its settings, its counts, and the versions of all that a server caches."""

from enum import IntEnum
from typing import NamedTuple

from sqlalchemy import Delete, Table, bindparam, select, tuple_

from cobandit_store.connection import Connection
from cobandit_store.errors import ConflictError
from cobandit_store.tables import campaigns, metadata


class Demand(IntEnum):
    """A refit that is needed whatever the policy thinks."""

    NONE = 0
    FROM_SCRATCH = 1


class CampaignRow(NamedTuple):
    id: int
    name: str
    request_id: str
    settings: str
    created_at: float
    holdout_since: float
    revision: int
    catalogue_revision: int
    model_version: int
    features: int
    tasks: int
    decisions: int
    rewards: int
    learned: int
    fitted_learned: int
    fitted_weight: float
    fitted_at: float
    refit_demand: int
    lease_epoch: int
    lease_until: float
    pruned: int


_c = campaigns.c
_COUNTS = (
    "revision",
    "catalogue_revision",
    "features",
    "tasks",
    "decisions",
    "rewards",
    "learned",
    "pruned",
)
_this = _c.id == bindparam("campaign")

_INSERT = (
    campaigns.insert()
    .values(
        name=bindparam("name"),
        request_id=bindparam("request_id"),
        settings=bindparam("settings"),
        created_at=bindparam("now"),
        holdout_since=bindparam("now"),
        fitted_at=bindparam("now"),
        fitted_weight=0.0,
        lease_until=0.0,
    )
    .inline()
)
_FIND = campaigns.select().where(_c.name == bindparam("name"))
_PAGE = (
    campaigns.select()
    .where(_c.name > bindparam("after"))
    .order_by(_c.name)
    .limit(bindparam("limit"))
)
_ADVANCE = (
    campaigns.update()
    .where(_this, _c.revision == bindparam("seen_revision"))
    .values({name: _c[name] + bindparam(f"more_{name}", 0) for name in _COUNTS})
    .returning(campaigns)
)
_CONFIGURE = (
    campaigns.update()
    .where(_this)
    .values(settings=bindparam("new_settings"), holdout_since=bindparam("since"))
)
_UNNAME = campaigns.update().where(_this).values(name=None, revision=_c.revision + 1)
_UNNAMED = select(_c.id).where(_c.name.is_(None))
_NAMED = select(_c.id).where(_this, _c.name.is_not(None))
_DELETE = campaigns.delete().where(_this)


def _some_rows(table: Table) -> Delete:
    key = list(table.primary_key)
    some = select(*key).where(key[0] == bindparam("campaign")).limit(bindparam("limit"))
    return table.delete().where(tuple_(*key).in_(some.correlate(None)))


_ERASE = [_some_rows(table) for table in metadata.sorted_tables if "campaign_id" in table.c]


def insert(db: Connection, name: str, request_id: str, settings: str, now: float) -> None:
    db.write(_INSERT, name=name, request_id=request_id, settings=settings, now=now)


def find(db: Connection, name: str) -> CampaignRow | None:
    rows = db.read(_FIND, name=name)
    return CampaignRow._make(rows[0]) if rows else None


def page(db: Connection, after: str, limit: int) -> list[CampaignRow]:
    return [CampaignRow._make(row) for row in db.read(_PAGE, after=after, limit=limit)]


def advance(db: Connection, seen: CampaignRow, **more: int) -> CampaignRow:
    """Adds to the counts, and holds the row until the commit.

    Replicas take turns from here on, so the request path does this as late as it can.
    """
    changes = {f"more_{name}": amount for name, amount in more.items()}
    rows = db.write_returning(_ADVANCE, campaign=seen.id, seen_revision=seen.revision, **changes)
    if not rows:
        raise ConflictError("the campaign has changed")
    return CampaignRow._make(rows[0])


def configure(db: Connection, campaign: int, settings: str, holdout_since: float) -> None:
    db.write(_CONFIGURE, campaign=campaign, new_settings=settings, since=holdout_since)


def unname(db: Connection, campaign: int) -> None:
    """Deletes the campaign for all callers. `erase_some` then removes its rows."""
    db.write(_UNNAME, campaign=campaign)


def is_named(db: Connection, campaign: int) -> bool:
    return bool(db.read(_NAMED, campaign=campaign))


def unnamed(db: Connection) -> list[int]:
    return [campaign for (campaign,) in db.read(_UNNAMED)]


def erase_some(db: Connection, campaign: int, limit: int) -> bool:
    """Removes up to `limit` rows of an unnamed campaign, and says whether more may remain."""
    for statement in _ERASE:
        limit -= db.write(statement, campaign=campaign, limit=limit)
        if limit <= 0:
            return True
    db.write(_DELETE, campaign=campaign)
    return False
