"""The candidates that requests have offered, each stored once under its digest."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from sqlalchemy import bindparam, select

from cobandit_store.bulk import Insert, by_key
from cobandit_store.connection import Connection
from cobandit_store.tables import candidates

SEVERAL = ""  # in place of a task


class Offered(NamedTuple):
    task: str  # the only one that has offered it, so that it is erased with that task
    candidate: bytes


_c = candidates.c
_in_campaign = _c.campaign_id == bindparam("campaign")
_FIND = by_key(candidates, 2)
_SAVE = Insert(candidates, replaces=True)
_expired = _c.needed_until < bindparam("until")
_some = select(_c.digest).where(_in_campaign, _expired).limit(bindparam("limit"))
_PRUNE = candidates.delete().where(_in_campaign, _expired, _c.digest.in_(_some.correlate(None)))


def keep(
    db: Connection, campaign: int, offered: Mapping[int, Offered], until: float
) -> dict[int, str]:
    """Gives the task that each now has. The caller holds the campaign's row."""
    stored = {row[1]: row[2:4] for row in db.look_up(_FIND, [(campaign, d) for d in offered])}
    owners, changed = {}, []
    for digest, (task, candidate) in sorted(offered.items()):
        owner, needed_until = stored.get(digest, (task, until))
        owners[digest] = task if owner == task else SEVERAL
        new = owners[digest], max(until, needed_until)
        if new != stored.get(digest):
            changed.append((campaign, digest, *new, candidate))
    db.write_rows(_SAVE, changed)
    return owners


def find(db: Connection, campaign: int, digests: Iterable[int]) -> dict[int, bytes]:
    return {row[1]: row[-1] for row in db.look_up(_FIND, [(campaign, d) for d in digests])}


def prune(db: Connection, campaign: int, until: float, limit: int) -> bool:
    """Deletes some whose decisions had all closed by `until`, and says whether more may remain."""
    return db.write(_PRUNE, campaign=campaign, until=until, limit=limit) == limit
