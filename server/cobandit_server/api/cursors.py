"""Where an export ended, so that the next can go on from there.

Final slots and events are each numbered in commit order. A database that goes back in time gives
the same numbers to other rows, so a cursor also has a digest of the last row that it covers.
"""

import hashlib
import math
import re
from collections.abc import Callable
from typing import NamedTuple, Protocol

from cobandit_server.api.paging import unknown_token
from cobandit_server.engine.session import Session
from cobandit_server.refusal import invalid, not_now
from cobandit_store import events, finals, prunings
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection

_CURSOR = re.compile(r"([a-z]+)\.([0-9a-f]{16})\.([0-9]{1,18})\.([0-9]{1,18})\.([0-9a-f]{16})")
_ANEW = "begin again without it, and replace the rows that you have"


class CursorRequest(Protocol):
    cursor: str
    accept_loss: bool
    page_token: str


class Cursor(NamedTuple):
    feed: str
    campaign: str  # a digest, which another campaign of the same name does not share
    number: int
    milliseconds: int  # when it was given
    witness: str

    def __str__(self) -> str:
        return ".".join(map(str, self))


class Span(NamedTuple):
    """What one export covers, and how far its pages have come."""

    start: Cursor | None  # None in a first export
    end: Cursor
    place: str

    @property
    def after(self) -> int:
        """The place, as a number."""
        if not re.fullmatch(r"[0-9]{0,18}", self.place):
            raise unknown_token()
        return int(self.place or (self.start.number if self.start else 0))

    def paging(self, next_place: str) -> dict[str, str]:
        """The fields that end an answer."""
        if next_place:
            return {"next_page_token": f"{self.end}/{next_place}"}
        return {"next_cursor": str(self.end)}


class _Witness(NamedTuple):
    number: int = 0
    time: float = 0.0
    identity: tuple[object, ...] = ()


class Feed(NamedTuple):
    name: str
    last: Callable[[CampaignRow], int]
    last_up_to: Callable[[Connection, int, int], _Witness]
    last_pruned: Callable[[prunings.Pruned], int]

    def span(self, session: Session, campaign: CampaignRow, request: CursorRequest) -> Span:
        db, (end, _, place) = session.db, request.page_token.partition("/")
        start = _parsed(request.cursor)
        if request.cursor and not start:
            raise invalid("cursor is not one that an export gave")
        if start:
            self._check(db, campaign, start)
        if not request.page_token:
            return Span(start, self._latest(session, campaign), "")
        if not (cursor := _parsed(end)):
            raise unknown_token()
        self._check(db, campaign, cursor)
        return Span(start, cursor, place)

    def check_nothing_lost(
        self, db: Connection, campaign: CampaignRow, span: Span, request: CursorRequest
    ) -> None:
        """After a page has been read, as retention may run beside it."""
        if request.accept_loss or not span.start:
            return
        if self.last_pruned(prunings.find(db, campaign.origin)) > span.after:
            raise not_now(
                f"retention has removed {self.name} that were not yet exported from this cursor: "
                "export more often, and set accept_loss (--accept-loss) to go on without them"
            )

    def _latest(self, session: Session, campaign: CampaignRow) -> Cursor:
        number = self.last(campaign)
        witness = self.last_up_to(session.db, campaign.origin, number)
        milliseconds = math.ceil(1000 * max(session.now, witness.time))
        return Cursor(self.name, _identity(campaign), number, milliseconds, _digest(*witness))

    def _check(self, db: Connection, campaign: CampaignRow, cursor: Cursor) -> None:
        if cursor.feed != self.name:
            raise invalid(f"the cursor is not one of {self.name}: keep one for each kind of export")
        if cursor.campaign != _identity(campaign):
            raise not_now("the cursor is another campaign's, or that of a deleted one of this name")
        witness = self.last_up_to(db, campaign.origin, cursor.number)
        # If erasure or retention has taken the cursor's own, an older one must stand in its place.
        is_older = witness.number < cursor.number and 1000 * witness.time <= cursor.milliseconds
        is_same = _digest(*witness) == cursor.witness
        if cursor.number > self.last(campaign) or not (is_same or is_older):
            raise not_now(
                "the database has gone back to before this cursor, as after a restore or a "
                f"failover, and has lost {self.name} that were exported: {_ANEW}"
            )


def _parsed(text: str) -> Cursor | None:
    parts = _CURSOR.fullmatch(text)
    return parts and Cursor(parts[1], parts[2], int(parts[3]), int(parts[4]), parts[5])


def _digest(*values: object) -> str:
    return hashlib.blake2b(ascii(values).encode(), digest_size=8).hexdigest()


def _identity(campaign: CampaignRow) -> str:
    return _digest(campaign.origin, campaign.created_at)


def _last_final(db: Connection, origin: int, until: int) -> _Witness:
    rows = finals.up_to(db, origin, until, 1)
    return _Witness(rows[0].number, rows[0].final_at, rows[0].key) if rows else _Witness()


def _last_event(db: Connection, origin: int, until: int) -> _Witness:
    for row in events.up_to(db, origin, until, 1):
        return _Witness(row.number, row.recorded_at, (row.task, row.event_id))
    return _Witness()


DECISIONS = Feed("decisions", lambda row: row.finals, _last_final, lambda p: p.last_final)
EVENTS = Feed("events", lambda row: row.last_event, _last_event, lambda p: p.last_event)
