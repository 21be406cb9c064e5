"""One commit for many calls: the next few items of each, until a step's worth of work is done."""

import time
from collections.abc import Sequence
from typing import Any

from cobandit_server import costs
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.costs import Need
from cobandit_server.engine.backlog import Call
from cobandit_server.engine.handler import Handler
from cobandit_server.engine.session import Session
from cobandit_server.refusal import RefusalError

Turn = list[Any] | Need | RefusalError  # a list has the results of the call's next items


def take_turns(calls: Sequence[Call], session: Session) -> dict[Call, Turn]:
    """The calls that it does not get to are left out."""
    turns: dict[Call, Turn] = {}
    groups: dict[tuple[Handler[Any, Any], str], dict[Call, Sequence[Any]]] = {}
    deadline, spent = time.perf_counter() + costs.STEP_SECONDS, 0.0
    for call in calls:
        if turns and (spent >= costs.STEP or time.perf_counter() > deadline):
            break
        handler = call.work
        assert isinstance(handler, Handler)
        try:
            step = _next_step(session, session.campaign(call.campaign), handler, call)
        except RefusalError as refusal:
            turns[call] = RefusalError(refusal.code, refusal.message)
            continue
        if isinstance(step, Need):
            turns[call] = step
            continue
        items, cost = step
        if spent and spent + cost > costs.STEP:
            break
        turns[call], spent = [], spent + cost
        groups.setdefault((handler, call.campaign), {})[call] = items
    for handler, name in sorted(groups, key=lambda group: (group[0].order, group[1])):
        members = groups[handler, name]
        every = [item for items in members.values() for item in items]
        answers = iter(handler.run(session, session.campaign(name), every))
        turns |= {call: [next(answers) for _ in items] for call, items in members.items()}
    return turns


def _next_step(
    session: Session, campaign: Campaign, handler: Handler[Any, Any], call: Call
) -> tuple[Sequence[Any], float] | Need:
    items, cost = _cut(campaign, handler, call.items[len(call.results) :])
    if handler.need and (session.may_block or cost <= costs.STEP):
        loaded = campaign.catalogue.changes_read
        if need := handler.need(session, campaign, items, call.state):
            return need
        if campaign.catalogue.changes_read != loaded:  # which the cost depends on
            items, cost = _cut(campaign, handler, items)
    return (items, cost) if session.may_block or cost <= costs.STEP else Need.OWN_THREAD


def _cut(
    campaign: Campaign, handler: Handler[Any, Any], items: Sequence[Any]
) -> tuple[Sequence[Any], float]:
    """As many as fit in a step, and at least one. Other calls do not affect where it cuts."""
    total = 0.0
    for count, item in enumerate(items):
        cost = handler.size(campaign, item)
        if count and total + cost > costs.STEP:
            return items[:count], total
        total += cost
    return items, total
