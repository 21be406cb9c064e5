"""A campaign's rebuilds and erasures."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from sqlalchemy import bindparam

from cobandit_store.bulk import Delete, Insert, by_key
from cobandit_store.connection import Connection
from cobandit_store.tables import jobs


class Stage(IntEnum):
    """Among a campaign's jobs, the one at the earliest stage goes first."""

    DELETING = 0
    UNLEARNING = 1
    SWEEPING = 2
    REFITTING = 3
    TIDYING = 4
    # A rebuild's three stages count as one.
    RELEARNING = 5
    FITTING = 6
    SWAPPING = 7
    FINISHED = 8


class JobRow(NamedTuple):
    campaign_id: int
    id: str
    serial: int
    kind: str
    created_at: float
    stage: int
    steps: int = 0
    done: int = 0
    erased: int = 0
    error: str = ""
    plan: str = "{}"
    progress: str = "{}"


_SAVE = Insert(jobs, replaces=True)
_DELETE = Delete(jobs)
_FIND, _LOCK = by_key(jobs, 2), by_key(jobs, 2, locks=True)
_ALL = jobs.select().where(jobs.c.campaign_id == bindparam("campaign")).order_by(jobs.c.serial)


def save(db: Connection, row: JobRow) -> None:
    db.write_rows(_SAVE, [row])


def delete(db: Connection, rows: Iterable[JobRow]) -> None:
    db.write_rows(_DELETE, [row[:2] for row in rows])


def find(db: Connection, campaign: int, job_id: str, *, lock: bool = False) -> JobRow | None:
    rows = db.look_up(_LOCK if lock else _FIND, [(campaign, job_id)])
    return JobRow._make(rows[0]) if rows else None


def every(db: Connection, campaign: int) -> list[JobRow]:
    """The oldest first."""
    return list(map(JobRow._make, db.read(_ALL, campaign=campaign)))


def unfinished(db: Connection, campaign: int) -> list[JobRow]:
    """In the order in which they take their steps."""
    rows = (row for row in every(db, campaign) if row.stage != Stage.FINISHED)
    return sorted(rows, key=lambda row: min(row.stage, Stage.RELEARNING))
