"""What is saved of a task beside the log: a snapshot of its history, and its estimate."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import and_, bindparam, func, or_, select

from cobandit_store import examples
from cobandit_store.arrays import Floats, pack
from cobandit_store.bulk import Delete, Insert, by_key
from cobandit_store.connection import Connection
from cobandit_store.tables import estimates, snapshots, tasks

# A policy that shares no subspace has one as wide as its features, and the snapshot implies it.
LARGEST_GRAM = 64


class SnapshotRow(NamedTuple):
    campaign_id: int
    task: str
    position: int
    settled_at: float
    outcomes: float
    dimension: int
    rows: bytes
    huge: bytes | None = None


class EstimateRow(NamedTuple):
    campaign_id: int
    task: str
    learned: int
    model_version: int
    saved_at: float
    weights: bytes
    gram: bytes  # empty past `LARGEST_GRAM` rows

    @classmethod
    def of(
        cls,
        campaign: int,
        task: str,
        learned: int,
        version: int,
        now: float,
        w: Floats,
        gram: Floats,
    ) -> "EstimateRow":
        kept = pack(gram) if len(gram) <= LARGEST_GRAM else b""
        return cls(campaign, task, learned, version, now, pack(w), kept)


class Lag(NamedTuple):
    task: str
    outcomes: int  # since it was last saved
    snapshot_position: int


FAR_BEHIND = 2048  # outcomes: such a task is saved however lately it was, to keep a restart short

_t, _e, _s = tasks.c, estimates.c, snapshots.c

_SNAPSHOTS = by_key(snapshots, 2)
_SAVE_SNAPSHOTS = Insert(snapshots, replaces=True)
_SAVE_ESTIMATES = Insert(estimates, replaces=True)
_DELETE_ESTIMATES = Delete(estimates)
_POSITIONS = by_key(snapshots, 2, columns=["task", "position"])
_WEIGHTS = select(_e.task, _e.weights).where(
    _e.campaign_id == bindparam("campaign"), _e.model_version == bindparam("version")
)
_saved_learned = func.coalesce(_e.learned, 0)
_OUT_OF_DATE = (
    select(_t.task, _t.learned - _saved_learned, func.coalesce(_s.position, 0))
    .select_from(tasks)
    .outerjoin(estimates, and_(_e.campaign_id == _t.campaign_id, _e.task == _t.task))
    .outerjoin(snapshots, and_(_s.campaign_id == _t.campaign_id, _s.task == _t.task))
    .where(
        _t.campaign_id == bindparam("campaign"),
        or_(_t.learned > _saved_learned, _e.model_version < bindparam("version")),
        or_(
            func.coalesce(_e.saved_at, 0.0) <= bindparam("saved_before"),
            _t.learned > _saved_learned + FAR_BEHIND,
        ),
    )
    .order_by((_t.learned - _saved_learned).desc(), _t.learned_at.desc())
    .limit(bindparam("limit"))
)


def find_snapshots(db: Connection, campaign: int, names: Iterable[str]) -> dict[str, SnapshotRow]:
    rows = db.look_up(_SNAPSHOTS, [(campaign, name) for name in names])
    return {row[1]: SnapshotRow._make(row) for row in rows}


def positions(db: Connection, campaign: int, names: Iterable[str]) -> dict[str, int]:
    """Of the snapshots that these tasks have."""
    return dict(db.look_up(_POSITIONS, [(campaign, name) for name in names]))


def replace_snapshots(db: Connection, rows: Sequence[SnapshotRow]) -> None:
    db.write_rows(_SAVE_SNAPSHOTS, rows)


def delete_estimates(db: Connection, campaign: int, names: Iterable[str]) -> None:
    db.write_rows(_DELETE_ESTIMATES, [(campaign, name) for name in sorted(names)])


def save(
    db: Connection, new_snapshots: Sequence[SnapshotRow], new_estimates: Sequence[EstimateRow]
) -> None:
    """The caller holds the campaign's row, so no other replica saves in between.

    A snapshot never moves back, as the log behind it may have been pruned.
    """
    later = [
        row
        for row in new_snapshots
        if positions(db, row.campaign_id, [row.task]).get(row.task, 0) < row.position
    ]
    replace_snapshots(db, later)
    for row in later:
        examples.delete_covered(db, row.campaign_id, row.task, row.position)
    db.write_rows(_SAVE_ESTIMATES, new_estimates)


def out_of_date(
    db: Connection, campaign: int, version: int, saved_before: float, limit: int
) -> list[Lag]:
    """Tasks that lag behind the log or the model, the worst first."""
    rows = db.read(
        _OUT_OF_DATE, campaign=campaign, version=version, saved_before=saved_before, limit=limit
    )
    return list(map(Lag._make, rows))


def weights(db: Connection, campaign: int, version: int) -> list[tuple[str, bytes]]:
    return db.read(_WEIGHTS, campaign=campaign, version=version)
