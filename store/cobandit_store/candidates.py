"""The candidates that requests have offered, each stored once under its digest."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from sqlalchemy import bindparam, false, select, true

from cobandit_store.bulk import Insert, Update, by_key, delete_some
from cobandit_store.connection import Connection
from cobandit_store.tables import candidates


class Status(NamedTuple):
    unclaimed: bool
    needed_until: float


_c = candidates.c
_unclaimed = _c.unclaimed == true()
_FIND = by_key(candidates, 2)
_STATUS = by_key(candidates, 2, columns=["digest", "unclaimed", "needed_until"])
_SAVE = Insert(candidates, replaces=True)
_EXTEND = Update(candidates, ["campaign_id", "digest", "unclaimed", "needed_until"])
_MARK = Update(candidates, ["campaign_id", "digest", "unclaimed"])
_PRUNE = delete_some(candidates, _c.unclaimed == false(), _c.needed_until < bindparam("until"))
_ANY_UNCLAIMED = (
    select(_c.digest)
    .where(_c.campaign_id == bindparam("campaign"), _unclaimed)
    .limit(bindparam("limit"))
)
_claimed = select(_c.digest).where(_c.campaign_id == bindparam("campaign"), _c.unclaimed == false())
_CLAIMED_PAST = _claimed.where(_c.needed_until > bindparam("until")).limit(bindparam("limit"))
_EXPIRED = _claimed.where(_c.needed_until < bindparam("until")).limit(bindparam("limit"))
_DELETE_UNCLAIMED = delete_some(candidates, _unclaimed)


def statuses(db: Connection, campaign: int, digests: Iterable[int]) -> dict[int, Status]:
    """Of those that are stored."""
    rows = db.look_up(_STATUS, [(campaign, digest) for digest in sorted(digests)])
    return {digest: Status(*status) for digest, *status in rows}


def add(db: Connection, campaign: int, new: Mapping[int, bytes], until: float) -> None:
    db.write_rows(_SAVE, [(campaign, digest, False, until, new[digest]) for digest in sorted(new)])


def renew(db: Connection, campaign: int, needed_until: Mapping[int, float]) -> None:
    """It claims them too. The caller holds the campaign's row, so that none goes meanwhile."""
    db.write_rows(_EXTEND, [(campaign, digest, False, at) for digest, at in needed_until.items()])


def find(db: Connection, campaign: int, digests: Iterable[int]) -> dict[int, bytes]:
    return {row[1]: row[-1] for row in db.look_up(_FIND, [(campaign, d) for d in digests])}


def any_expired(db: Connection, campaign: int, until: float) -> bool:
    return bool(db.read(_EXPIRED, campaign=campaign, until=until, limit=1))


def prune(db: Connection, campaign: int, until: float, limit: int) -> bool:
    """Deletes some whose decisions had all closed by `until`, and says whether more may remain."""
    return db.write(_PRUNE, campaign=campaign, until=until, limit=limit) == limit


def disclaim(db: Connection, campaign: int, digests: Iterable[int]) -> None:
    claimed = [digest for digest, it in statuses(db, campaign, digests).items() if not it.unclaimed]
    db.write_rows(_MARK, [(campaign, digest, True) for digest in claimed])


def disclaim_some(db: Connection, campaign: int, limit: int) -> bool:
    """Says whether more may remain."""
    rows = db.read(_CLAIMED_PAST, campaign=campaign, until=0.0, limit=limit)
    db.write_rows(_MARK, [(campaign, digest, True) for (digest,) in rows])
    return len(rows) == limit


def shorten_some(db: Connection, campaign: int, until: float, limit: int) -> bool:
    """Where no decision closes after `until` any more. Says whether more may remain."""
    rows = db.read(_CLAIMED_PAST, campaign=campaign, until=until, limit=limit)
    renew(db, campaign, {digest: until for (digest,) in rows})
    return len(rows) == limit


def unclaimed_among(db: Connection, campaign: int, digests: Iterable[int]) -> list[int]:
    return [digest for digest, it in statuses(db, campaign, digests).items() if it.unclaimed]


def claim(db: Connection, campaign: int, digests: Iterable[int]) -> None:
    db.write_rows(_MARK, [(campaign, digest, False) for digest in digests])


def any_unclaimed(db: Connection, campaign: int) -> bool:
    return bool(db.read(_ANY_UNCLAIMED, campaign=campaign, limit=1))


def delete_unclaimed(db: Connection, campaign: int, limit: int) -> int:
    return db.write(_DELETE_UNCLAIMED, campaign=campaign, limit=limit)
