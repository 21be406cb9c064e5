"""A campaign's row: its settings, its counts, and the versions of all that a server caches."""

import math
from enum import IntEnum
from operator import attrgetter, lt
from typing import NamedTuple

from sqlalchemy import bindparam, func, select

from cobandit_store import chunks
from cobandit_store.bulk import Returning, delete_some
from cobandit_store.connection import Connection
from cobandit_store.errors import ConflictError
from cobandit_store.tables import BY_ORIGIN, campaigns, metadata, statistics_queue
from cobandit_store.timeline import Timeline

_DRAFT = "\x01"  # begins a draft's name. No caller's holds a control character
_FIRST_NAME = " "
_CHUNK_ROWS = 500  # that take as long to erase as one chunk of a model


class Demand(IntEnum):
    """A refit that is needed whatever the policy thinks."""

    NONE = 0
    FROM_SCRATCH = 1


class Silence(IntEnum):
    """What the traffic says of decisions that get no reward, where no setting does."""

    UNKNOWN = 0
    MISS = 1
    NOTHING = 2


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
    first_id: int | None
    compactions: int
    outcomes: int
    events: int
    last_event: int
    event_erasures: int
    merges: int
    finals: int
    retracted: int
    silence: int
    recommender: int
    recount: int
    erased: int
    rules_revision: int
    timeline: str  # of the database, as the row was read

    @property
    def origin(self) -> int:
        """The id under which the tables of `BY_ORIGIN` know it."""
        return self.first_id or self.id

    @property
    def is_draft(self) -> bool:
        """Whether it is a rebuild under way, which takes the campaign's name when it is done."""
        return self.name.startswith(_DRAFT)

    @property
    def draft_name(self) -> str:
        return f"{_DRAFT}{self.origin}"

    def is_behind(self, earlier: "CampaignRow") -> bool:
        """Of a row that had its name. If so, the database has gone back in time."""
        if self.id != earlier.id:
            return self.id < earlier.id
        return self.created_at != earlier.created_at or any(
            map(lt, _rising(self), _rising(earlier))
        )


_rising = attrgetter(
    "revision",
    "catalogue_revision",
    "rules_revision",
    "lease_epoch",
    "compactions",
    "outcomes",
    "last_event",
)
_c = campaigns.c
_timeline = Timeline().label("timeline")
ROW = select(campaigns, _timeline)
_OF_EVENTS = ("events", "last_event", "event_erasures", "merges", "recommender")
_COUNTS = (
    "revision",
    "catalogue_revision",
    "features",
    "tasks",
    "decisions",
    "rewards",
    "learned",
    "pruned",
    "compactions",
    "outcomes",
    "finals",
    *_OF_EVENTS,
    "retracted",
    "erased",
    "rules_revision",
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
        first_id=bindparam("first_id", None),
        **{name: bindparam(name, 0) for name in _OF_EVENTS},
    )
    .inline()
)
_FIND = ROW.where(_c.name == bindparam("name"))
_PAGE = (
    ROW.where(_c.name > bindparam("after"), _c.name >= _FIRST_NAME)
    .order_by(_c.name)
    .limit(bindparam("limit"))
)
_REVISION = select(_c.revision, _timeline).where(_this)
_MERGES = select(_c.merges).where(_this)
_queued = select(func.sum(statistics_queue.c.decisions)).where(
    statistics_queue.c.campaign_id == _c.id
)
_ALL_DECISIONS = select(_c.decisions + func.coalesce(_queued.scalar_subquery(), 0)).where(_this)
_ADD_COUNTS = Returning(
    campaigns.update()
    .where(_this, _c.revision == bindparam("seen_revision"))
    .values({name: _c[name] + bindparam(f"more_{name}", 0) for name in _COUNTS}),
    ROW.where(_this),
)
_CONFIGURE = (
    campaigns.update()
    .where(_this)
    .values(settings=bindparam("new_settings"), holdout_since=bindparam("since"))
)
_SET_SILENCE = (
    campaigns.update()
    .where(_this)
    .values(silence=bindparam("new_silence"), recount=bindparam("new_recount"))
)
_UNNAME = campaigns.update().where(_this).values(name=None, revision=_c.revision + 1)
_UNNAMED = select(_c.id).where(_c.name.is_(None))
_NAMED = select(_c.id).where(_this, _c.name.is_not(None))
_DELETE = campaigns.delete().where(_this)
_origin = func.coalesce(_c.first_id, _c.id)
_UNNAMED_OF = _UNNAMED.where(_origin == bindparam("origin"))
_ORIGIN = select(_origin).where(_this).with_for_update()
_NAMED_OF_ORIGIN = select(_c.id).where(_origin == bindparam("origin"), _c.name.is_not(None))
_INHERITED = (
    "name",
    "finals",
    "request_id",
    "created_at",
    "holdout_since",
    "silence",
    "catalogue_revision",
    "rules_revision",
    *_OF_EVENTS,
)
_TAKE_OVER = (
    campaigns.update()
    .where(_this)
    .values({name: bindparam(f"its_{name}") for name in _INHERITED} | {"revision": _c.revision + 1})
)
_owned = [table for table in metadata.sorted_tables if "campaign_id" in table.c]
_ERASE = [delete_some(table) for table in _owned if table not in BY_ORIGIN]
_ERASE_BY_ORIGIN = [delete_some(table) for table in BY_ORIGIN]


def insert(db: Connection, name: str, request_id: str, settings: str, now: float) -> None:
    db.write(_INSERT, name=name, request_id=request_id, settings=settings, now=now)


def insert_draft(db: Connection, of: CampaignRow, settings: str, now: float) -> None:
    """It knows of the events so far, and of later ones once it takes the campaign's place."""
    values = {"request_id": "", "settings": settings, "now": now, "first_id": of.origin}
    values |= {name: getattr(of, name) for name in _OF_EVENTS}
    db.write(_INSERT, name=of.draft_name, **values)


def discard_draft(db: Connection, of: CampaignRow) -> None:
    if draft := find(db, of.draft_name):
        unname(db, draft.id)


def replace(db: Connection, old: CampaignRow, draft: CampaignRow) -> None:
    """The caller holds both rows."""
    unname(db, old.id)
    db.write(_TAKE_OVER, campaign=draft.id, **{f"its_{n}": getattr(old, n) for n in _INHERITED})


def find(db: Connection, name: str) -> CampaignRow | None:
    rows = db.read(_FIND, name=name)
    return CampaignRow._make(rows[0]) if rows else None


def page(db: Connection, after: str, limit: int) -> list[CampaignRow]:
    return [CampaignRow._make(row) for row in db.read(_PAGE, after=after, limit=limit)]


def add_counts(db: Connection, seen: CampaignRow, **more: int) -> CampaignRow:
    """Holds the row until the commit. It is a conflict if the revision is not the one `seen`."""
    changes = {f"more_{name}": amount for name, amount in more.items()}
    rows = db.write_returning(_ADD_COUNTS, campaign=seen.id, seen_revision=seen.revision, **changes)
    if not rows or (held := CampaignRow._make(rows[0])).timeline != seen.timeline:
        raise ConflictError("the campaign has changed")
    if more.get("revision"):
        _pause_decisions(db, seen.id)
    return held


def lock(db: Connection, seen: CampaignRow) -> CampaignRow:
    """Keeps off every writer but those that only decide, or record events that wait."""
    return seen if db.is_alone else add_counts(db, seen)


def _pause_decisions(db: Connection, campaign: int) -> None:
    """Waits for decisions that are being committed, and holds others up until the commit.

    The caller must hold the row already, so that all take the two locks in one order.
    """
    db.lock_number(campaign, shared=False)


def confirm_revision(db: Connection, seen: CampaignRow) -> None:
    """Just before decisions or events are committed. Replicas do not wait for each other here."""
    if db.is_alone:
        return
    db.lock_number(seen.id, shared=True)
    if db.read(_REVISION, campaign=seen.id) != [(seen.revision, seen.timeline)]:
        raise ConflictError("the campaign has changed")


def with_all_merges(db: Connection, seen: CampaignRow) -> CampaignRow:
    [(merges,)] = db.read(_MERGES, campaign=seen.id)
    return seen._replace(merges=merges)


def with_all_decisions(db: Connection, campaign: CampaignRow) -> CampaignRow:
    """The row's own count lacks the decisions that are still queued for the statistics."""
    rows = db.read(_ALL_DECISIONS, campaign=campaign.id)
    return campaign._replace(decisions=int(rows[0][0])) if rows else campaign


def configure(db: Connection, campaign: int, settings: str, holdout_since: float) -> None:
    db.write(_CONFIGURE, campaign=campaign, new_settings=settings, since=holdout_since)


def set_silence(db: Connection, held: CampaignRow, silence: int, recount: int = 0) -> CampaignRow:
    db.write(_SET_SILENCE, campaign=held.id, new_silence=int(silence), new_recount=recount)
    return held._replace(silence=silence, recount=recount)


def unname(db: Connection, campaign: int) -> None:
    """Deletes the campaign for all callers. `erase_some` then removes its rows."""
    db.write(_UNNAME, campaign=campaign)
    _pause_decisions(db, campaign)


def is_named(db: Connection, campaign: int) -> bool:
    return bool(db.read(_NAMED, campaign=campaign))


def is_named_origin(db: Connection, origin: int) -> bool:
    return bool(db.read(_NAMED_OF_ORIGIN, origin=origin))


def check_named(db: Connection, campaign: int) -> None:
    """After reads that no lock protects: rows go once a rebuild has replaced their campaign."""
    if not is_named(db, campaign):
        raise ConflictError("the campaign was replaced or deleted")


def unnamed(db: Connection, origin: int | None = None) -> list[int]:
    rows = db.read(_UNNAMED) if origin is None else db.read(_UNNAMED_OF, origin=origin)
    return [campaign for (campaign,) in rows]


def erase_some(db: Connection, campaign: int, limit: int) -> bool:
    """Removes up to `limit` rows of an unnamed campaign, and says whether more may remain."""
    # With its row held: beside another eraser, a statement that deletes little is not the last.
    held = db.read_locking(_ORIGIN, campaign=campaign)
    if not held:
        return False
    [(origin,)], left = held, limit
    statements = [(statement, campaign) for statement in _ERASE]
    if not is_named_origin(db, origin):
        statements += [(statement, origin) for statement in _ERASE_BY_ORIGIN]
    for statement, owner in statements:
        weight = _CHUNK_ROWS if statement.table in chunks.TABLES.values() else 1
        left -= weight * db.write(statement, campaign=owner, limit=math.ceil(left / weight))
        if left <= 0:
            break
    if left == limit:
        db.write(_DELETE, campaign=campaign)
    return left < limit
