"""What was learned from the events, under the origin. A writer holds the campaign's row."""

from typing import NamedTuple

from cobandit_store.bulk import Insert, by_key
from cobandit_store.connection import Connection
from cobandit_store.tables import recommenders


class RecommenderRow(NamedTuple):
    origin: int
    lease_epoch: int = 0
    lease_until: float = 0.0
    epoch: int = 0
    chunks: int = 0
    fitted_at: float = 0.0
    last_event: int = 0
    event_erasures: int = 0
    catalogue_revision: int = 0


_FIND, _SAVE = by_key(recommenders, 1), Insert(recommenders, replaces=True)
_FREE_ALL = recommenders.update().where(recommenders.c.lease_until > 0.0).values(lease_until=0.0)


def find(db: Connection, origin: int) -> RecommenderRow:
    rows = db.look_up(_FIND, [(origin,)])
    return RecommenderRow._make(rows[0]) if rows else RecommenderRow(origin)


def save(db: Connection, row: RecommenderRow) -> None:
    db.write_rows(_SAVE, [row])


def free_leases(db: Connection) -> None:
    """For a server that has the database to itself."""
    db.write(_FREE_ALL)
