"""The published model, and the fenced lease under which one replica at a time replaces it."""

from typing import Any

from numpy.typing import NDArray
from sqlalchemy import bindparam, select

from cobandit_store import erasures
from cobandit_store.arrays import unpack_named
from cobandit_store.bulk import Insert, Returning
from cobandit_store.campaigns import ROW, CampaignRow, Demand
from cobandit_store.connection import Connection
from cobandit_store.tables import campaigns, models

_c = campaigns.c
_this = _c.id == bindparam("campaign")
_fenced = campaigns.update().where(
    _this, _c.lease_epoch == bindparam("epoch"), _c.name.is_not(None)
)

_LOAD = select(models.c.version, models.c.arrays).where(
    models.c.campaign_id == bindparam("campaign")
)
_SAVE = Insert(models, replaces=True)
_TAKE = Returning(
    _fenced.where(_c.lease_until <= bindparam("now")).values(
        lease_epoch=_c.lease_epoch + 1, lease_until=bindparam("until")
    ),
    ROW.where(_this),
)
_EXTEND = _fenced.values(lease_until=bindparam("until"))
_FINISH = Returning(
    _fenced.values(
        model_version=_c.model_version + bindparam("published"),
        fitted_learned=bindparam("covered"),
        fitted_weight=bindparam("weight"),
        fitted_at=bindparam("now"),
        refit_demand=int(Demand.NONE),
        lease_epoch=_c.lease_epoch + 1,
        lease_until=0.0,
    ),
    select(_c.model_version).where(_this),
)
_DEMAND = (
    campaigns.update()
    .where(_this)
    .values(refit_demand=bindparam("demand"), lease_epoch=_c.lease_epoch + 1, lease_until=0.0)
)
_RENUMBER = [
    campaigns.update().where(_this).values(model_version=bindparam("new")),
    models.update()
    .where(models.c.campaign_id == bindparam("campaign"))
    .values(version=bindparam("new")),
]
_FREE_ALL = campaigns.update().where(_c.lease_until > 0.0).values(lease_until=0.0)


def load(db: Connection, campaign: int) -> tuple[int, dict[str, NDArray[Any]]] | None:
    """The model's version and arrays."""
    rows = db.read(_LOAD, campaign=campaign)
    return (rows[0][0], unpack_named(rows[0][1])) if rows else None


def take_lease(db: Connection, seen: CampaignRow, now: float, until: float) -> CampaignRow | None:
    """The campaign under a new epoch, unless another replica has had the lease since `seen`.

    Clocks only decide when a lease may be taken over. The epoch alone decides who may publish.
    """
    rows = db.write_returning(_TAKE, campaign=seen.id, epoch=seen.lease_epoch, now=now, until=until)
    return CampaignRow._make(rows[0]) if rows else None


def extend_lease(db: Connection, leased: CampaignRow, until: float) -> bool:
    """False if it was lost."""
    return bool(db.write(_EXTEND, campaign=leased.id, epoch=leased.lease_epoch, until=until))


def finish_refit(
    db: Connection,
    leased: CampaignRow,
    arrays: bytes | None,
    weight: float,
    now: float,
) -> bool:
    """Ends the lease and publishes `arrays`, if any. False, with no change, if it was lost."""
    rows = db.write_returning(
        _FINISH,
        campaign=leased.id,
        epoch=leased.lease_epoch,
        published=int(arrays is not None),
        covered=leased.learned,
        weight=weight,
        now=now,
    )
    if rows and arrays is not None:
        db.write_rows(_SAVE, [(leased.id, rows[0][0], arrays)])
        erasures.clear(db, leased.id)
    return bool(rows)


def demand_refit(db: Connection, campaign: int, demand: Demand) -> None:
    """Also fences off a refit under way, which started from what is now out of date."""
    db.write(_DEMAND, campaign=campaign, demand=int(demand))


def renumber(db: Connection, campaign: int, version: int) -> None:
    for statement in _RENUMBER:
        db.write(statement, campaign=campaign, new=version)


def free_leases(db: Connection) -> None:
    """For a server that has the database to itself, and need not wait for its own dead lease."""
    db.write(_FREE_ALL)
