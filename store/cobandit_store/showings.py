"""What visitors were shown: the decisions, by their index of visitors."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Select, bindparam, select

from cobandit_store.bulk import PAGE_LIMIT, Lookup, Row, first_rows
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionId, SlotKey
from cobandit_store.events import Visitor
from cobandit_store.outcomes import State
from cobandit_store.tables import campaigns, decisions, outcomes

MOST_SEARCHED = 1000  # of a visitor's latest slots, for the one that an event follows
MOST_JUDGED = 100  # of those, for what the visitor has ignored


class Showing(NamedTuple):
    decided_at: float
    request_id: str
    task: str
    slot: int
    visitor: str
    action_id: str

    @property
    def key(self) -> SlotKey:
        return self.request_id, self.task, self.slot


_c, _came = decisions.c, outcomes.c
_key = [_c.campaign_id, _c.task, _c.visitor, _c.decided_at]


def _latest(columns: Iterable[Any], rows: int, *key: ColumnElement[Any]) -> Select[*Row]:
    origin, task, visitor, since = key
    own = _c.campaign_id == origin, _c.visitor == visitor, _c.task == task, _c.decided_at >= since
    return first_rows(select(*columns).where(*own).order_by(_c.decided_at.desc()), rows)


def _judged(*key: ColumnElement[Any]) -> Select[*Row]:
    *of_visitor, campaign = key
    same_slot = [_came[name] == _c[name] for name in ("request_id", "task", "slot")]
    last = [
        first_rows(
            select(column)
            .where(_came.campaign_id == campaign, *same_slot)
            .order_by(_came.number.desc()),
            1,
        )
        .correlate_except(outcomes)
        .scalar_subquery()
        for column in (_came.state, _came.reward)
    ]
    columns = _c.task, _c.visitor, _c.action_id, _c.deferred, *last
    return _latest(columns, MOST_JUDGED, *of_visitor)


_SINCE = Lookup(
    _key,
    lambda *key: _latest((_c[name] for name in Showing._fields), MOST_SEARCHED, *key),
    is_limited=True,
)
_JUDGED = Lookup([*_key, campaigns.c.id], _judged, is_limited=True)
_IN_ANY_TASK = (
    select(_c.request_id, _c.task)
    .where(_c.campaign_id == bindparam("origin"), _c.visitor == bindparam("visitor"))
    .order_by(_c.task, _c.decided_at)
    .limit(PAGE_LIMIT)
)
_IN_TASK = _IN_ANY_TASK.where(_c.task == bindparam("scope"))


def since(
    db: Connection, origin: int, visitors: Iterable[tuple[str, str]], time: float
) -> list[Showing]:
    """Up to `MOST_SEARCHED` for each task and id."""
    rows = db.look_up(_SINCE, [(origin, *visitor, time) for visitor in visitors])
    return list(map(Showing._make, rows))


def in_vain(
    db: Connection, campaign: CampaignRow, visitors: Iterable[tuple[str, str]], time: float
) -> list[tuple[str, str, str]]:
    """A task, an id and an action for each slot since then that has no positive reward so far.

    It looks at the latest `MOST_JUDGED` for each task and id.
    """
    keys = [(campaign.origin, *visitor, time, campaign.id) for visitor in visitors]
    return [
        (task, visitor, action_id)
        for task, visitor, action_id, deferred, state, reward in db.look_up(_JUDGED, keys)
        if not (deferred if state is None else state in State.UNSHOWN or (reward or 0) > 0)
    ]


def of_visitor(db: Connection, origin: int, visitor: Visitor, limit: int) -> list[DecisionId]:
    """One for each of some slots."""
    scope, id_ = visitor
    if scope:
        return db.read(_IN_TASK, origin=origin, scope=scope, visitor=id_, limit=limit)
    return db.read(_IN_ANY_TASK, origin=origin, visitor=id_, limit=limit)
