"""What is winning: each action's traffic and reward, and what the model makes of it."""

import json
import math
from collections.abc import Sequence

import numpy as np

from cobandit.v1 import reports_pb2 as pb
from cobandit_learning.features.values import Action
from cobandit_server import codec, inputs
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.refusal import invalid, quoted
from cobandit_server.reports import entries, offers, totals
from cobandit_server.reports.current_model import CurrentModel
from cobandit_server.reports.totals import Totals
from cobandit_store import actions, outcomes, statistics
from cobandit_store.connection import Connection
from cobandit_store.statistics import StatisticRow

SORTS = {"shown": "shown", "share": "recency", "reward": "mean_reward", "id": "name"}
VISITORS = 32  # that an estimate is averaged over
_READ_AT_ONCE = 16


def page(
    session: Session, campaign: Campaign, task: str, sort: str, token: str, size: int
) -> pb.ListActionResultsResponse:
    if sort not in SORTS:
        raise invalid(f"sort must be one of {', '.join(SORTS)}, not {quoted(sort)}")
    db, column, (below, after) = session.db, SORTS[sort], _read_token(token, sort)
    rows = statistics.page(db, campaign.id, (task, totals.ACTION, after), size + 1, column, below)
    response = pb.ListActionResultsResponse()
    if len(rows) > size:
        rows.pop()
        value = 0 if column == "name" else getattr(rows[-1], column)
        response.next_page_token = json.dumps([sort, value, rows[-1].name])
    rows = [row for row in rows if row.shown > 0]
    for total in statistics.find(db, campaign.id, [(task, totals.TOTAL, "")]).values():
        whole, estimates = Totals.of(total), _estimates(session, campaign, task, rows)
        for row in rows:
            own = Totals.of(row)
            mean_reward, lower, upper = own.mean_reward(whole) or (None, None, None)
            response.results.add(
                action_id=row.name,
                shown=row.shown,
                share=2 ** min(row.recency - total.recency, 0.0),
                outcomes=max(round(own.outcomes), 0),
                mean_reward=mean_reward,
                lower=lower,
                upper=upper,
                estimate=estimates.get(row.name),
            )
    return response


def _read_token(token: str, sort: str) -> tuple[float, str]:
    if not token:
        return (2**62 if sort == "shown" else 1e308), ""
    try:
        own_sort, value, name = json.loads(token)
        is_value = type(value) is int and abs(value) < 2**62
        if sort != "shown":
            is_value |= type(value) is float and math.isfinite(value)
        if own_sort == sort and is_value and isinstance(name, str):
            return value, inputs.name("page_token", name.encode().decode())
    except (ValueError, TypeError, RecursionError):
        pass
    raise invalid("page_token is not one that this call gave for this sort")


def _estimates(
    session: Session, campaign: Campaign, task: str, rows: Sequence[StatisticRow]
) -> dict[str, float]:
    if not rows:
        return {}
    visitors = list(offers.sample(session.db, campaign.row, task, VISITORS, with_offers=False))
    # One that has no outcome yet, and is not in the catalogue, is known only from its showings.
    listed = [each.shown for each in visitors] + _actions(session.db, campaign, task, rows)
    known = list({each.id: each for each in listed}.values())
    model = CurrentModel(session, campaign)
    scores = [model.expected(each.task, each.context, known) for each in visitors]
    if not (found := [each for each in scores if each is not None]):
        return {}
    return dict(zip((each.id for each in known), np.mean(found, axis=0).tolist(), strict=True))


def _actions(
    db: Connection, campaign: Campaign, task: str, rows: Sequence[StatisticRow]
) -> list[Action]:
    """As the catalogue has them, or else as they were last learned."""
    found: dict[str, Action] = {}
    room, origin = offers.SAMPLE_BYTES, campaign.row.origin
    for start in range(0, len(rows), _READ_AT_ONCE):
        some = rows[start : start + _READ_AT_ONCE]
        ids = [row.name for row in some]
        listed = actions.live(db, origin, actions.SHARED, ids) | actions.live(db, origin, task, ids)
        found |= {id_: codec.action("catalogue", wire) for id_, wire in listed.items()}
        last = outcomes.with_numbers(
            db, campaign.id, [r.number for r in some if r.name not in found]
        )
        learned = entries.find(db, campaign.row, [row.key for row in last])
        found |= {entry.sent.action_id: entry.action for entry in learned}
        if (room := room - sum(map(len, listed.values())) - sum(e.size for e in learned)) < 0:
            break
    return list(found.values())
