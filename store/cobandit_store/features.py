"""Which named feature each column of a campaign stands for. Columns are only ever added."""

from collections.abc import Mapping, Sequence

from sqlalchemy import bindparam, select

from cobandit_store.bulk import Insert, Update
from cobandit_store.connection import Connection
from cobandit_store.tables import features

_c = features.c
_INSERT = Insert(features)
_RENAME = Update(features, ["campaign_id", "position", "name"])
_FROM = (
    select(_c.name)
    .where(_c.campaign_id == bindparam("campaign"), _c.position >= bindparam("start"))
    .order_by(_c.position)
)


def names(db: Connection, campaign: int, start: int) -> list[str]:
    return [name for (name,) in db.read(_FROM, campaign=campaign, start=start)]


def append(db: Connection, campaign: int, start: int, new_names: Sequence[str]) -> None:
    """A conflict if another replica has given these columns away first."""
    db.write_rows(_INSERT, [(campaign, n, name) for n, name in enumerate(new_names, start)])


def rename(db: Connection, campaign: int, by_position: Mapping[int, str]) -> None:
    db.write_rows(_RENAME, [(campaign, *each) for each in sorted(by_position.items())])
