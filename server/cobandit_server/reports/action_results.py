"""What is winning: each action's traffic and reward, and what the model makes of it."""

from collections.abc import Sequence

import numpy as np

from cobandit.v1 import lookups_pb2
from cobandit.v1 import reports_pb2 as pb
from cobandit_learning.features.values import Action
from cobandit_server import codec
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.campaigns.titles import title_of
from cobandit_server.engine.session import Session
from cobandit_server.refusal import not_found
from cobandit_server.reports import entries, offers, so_far, totals
from cobandit_server.reports.action_order import Order
from cobandit_server.reports.current_model import CurrentModel
from cobandit_server.reports.event_counts import MOST_KINDS
from cobandit_server.reports.totals import Totals
from cobandit_store import actions, events, outcomes, statistics
from cobandit_store.connection import Connection
from cobandit_store.statistics import StatisticRow

VISITORS = 32  # that an estimate is averaged over
LATEST_EVENTS = 500_000  # that are read to count one action's, as no index has them by action
_READ_AT_ONCE = 16


def page(
    session: Session, campaign: Campaign, task: str, order: Order, token: str, size: int
) -> pb.ListActionResultsResponse:
    db, response = session.db, pb.ListActionResultsResponse()
    total = statistics.find(db, campaign.id, [(task, totals.TOTAL, "")]).values()
    ranked = order.read(db, campaign, task, Totals.of(*total), token, size + 1)
    if len(ranked) > size:
        response.next_page_token = order.token(ranked[size - 1])
    response.results.extend(_results(session, campaign, task, [each.row for each in ranked[:size]]))
    return response


def details(session: Session, campaign: Campaign, task: str, id_: str) -> lookups_pb2.ActionDetails:
    db, origin = session.db, campaign.row.origin
    rows = list(statistics.find(db, campaign.id, [(task, totals.ACTION, id_)]).values())
    lives = [
        live
        for own in (actions.SHARED, task)
        for live in actions.find(db, origin, own, [id_]).values()
    ]
    if not (rows or lives):
        raise not_found("action", id_)
    message = lookups_pb2.ActionDetails(
        state="live" if any(lives) else "retired" if lives else "",
        result=next(iter(_results(session, campaign, task, rows)), None),
    )
    after = campaign.row.last_event - LATEST_EVENTS
    message.events.update(events.kinds_of_action(db, origin, task, id_, after, MOST_KINDS))
    listed = [
        codec.action("catalogue", w) for w in actions.on_offer(db, origin, task, [id_]).values()
    ]
    for action in listed or _actions(db, campaign, task, rows):
        message.action.MergeFromString(action.wire)
        message.title = title_of(action)
    message.action.action_id = id_
    return message


def _results(
    session: Session, campaign: Campaign, task: str, rows: Sequence[StatisticRow]
) -> list[pb.ActionResult]:
    db, rows = session.db, [row for row in rows if row.shown > 0]
    total = statistics.find(db, campaign.id, [key := (task, totals.TOTAL, "")]).get(key)
    if not (rows and total):
        return []
    visitors = list(offers.sample(db, campaign.row, task, VISITORS, with_offers=False))
    # One that has no outcome yet, and is not in the catalogue, is known only from its showings.
    listed = [each.shown for each in visitors] + _actions(db, campaign, task, rows)
    known = {each.id: each for each in listed}
    whole, estimates = Totals.of(total), _estimates(session, campaign, visitors, known)
    results = []
    for row in rows:
        own = Totals.of(row)
        mean_reward, lower, upper = own.mean_reward(whole) or (None, None, None)
        results.append(
            pb.ActionResult(
                action_id=row.name,
                title=title_of(known[row.name]) if row.name in known else "",
                shown=row.shown,
                share=2 ** min(row.recency - total.recency, 0.0),
                outcomes=max(round(own.outcomes), 0),
                mean_reward=mean_reward,
                lower=lower,
                upper=upper,
                estimate=estimates.get(row.name),
                so_far=so_far.message(own, whole, campaign.miss),
            )
        )
    return results


def _estimates(
    session: Session,
    campaign: Campaign,
    visitors: Sequence[offers.Sampled],
    known: dict[str, Action],
) -> dict[str, float]:
    model = CurrentModel(session, campaign)
    scores = [model.expected(each.task, each.context, list(known.values())) for each in visitors]
    if not (found := [each for each in scores if each is not None]):
        return {}
    return dict(zip(known, np.mean(found, axis=0).tolist(), strict=True))


def _actions(
    db: Connection, campaign: Campaign, task: str, rows: Sequence[StatisticRow]
) -> list[Action]:
    """As the catalogue has them, or else as they were last learned."""
    found: dict[str, Action] = {}
    room, origin = offers.SAMPLE_BYTES, campaign.row.origin
    for start in range(0, len(rows), _READ_AT_ONCE):
        some = rows[start : start + _READ_AT_ONCE]
        ids = [row.name for row in some]
        listed = actions.on_offer(db, origin, task, ids)
        found |= {id_: codec.action("catalogue", wire) for id_, wire in listed.items()}
        last = outcomes.with_numbers(
            db, campaign.id, [r.number for r in some if r.name not in found]
        )
        learned = entries.find(db, campaign.row, [row.key for row in last])
        found |= {entry.sent.action_id: entry.action for entry in learned}
        if (room := room - sum(map(len, listed.values())) - sum(e.size for e in learned)) < 0:
            break
    return list(found.values())
