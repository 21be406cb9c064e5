"""What one visitor has done, and what they were shown."""

from cobandit.v1 import lookups_pb2 as pb
from cobandit_server import limits
from cobandit_server.campaigns import titles, visitors
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.refusal import not_found
from cobandit_server.reports import past_decisions
from cobandit_server.task_scope import EVERY_TASK, TaskScope
from cobandit_store import events, log, showings
from cobandit_store.connection import Connection

MOST_DECISIONS = 50


def report(db: Connection, campaign: Campaign, task: str, id_: str, scope: TaskScope) -> pb.Visitor:
    origin = campaign.row.origin
    [person] = visitors.resolve(db, campaign.row, campaign.settings, [(task, id_)]).values()
    [history] = events.histories(db, origin, [person.visitor]).values()
    done = [event for event in reversed(history) if event.task in scope]
    shown = sorted(showings.since(db, origin, [(task, each) for each in person.ids], 0.0))
    if not (done or shown):
        raise not_found("visitor", id_)
    message = pb.Visitor(name=id_)
    # Where tasks share their visitors, another task may have sent the other ids.
    if scope == EVERY_TASK or not campaign.settings.shared_visitors:
        message.name = person.visitor[1]
        message.former_names.extend(sorted(person.ids - {message.name}))
    named = titles.in_catalogue(db, origin, task, [event.action_id for event in done])
    for event in done:
        added = message.events.add(
            task=event.task,
            action_id=event.action_id,
            title=named.get(event.action_id),
            kind=event.kind,
            value=event.value,
            prompted=bool(event.prompted),
        )
        added.time.FromMicroseconds(round(event.time * 1e6))
    ids = list(dict.fromkeys((each.request_id, task) for each in reversed(shown)))
    for decision_id in ids[:MOST_DECISIONS]:
        if slots := log.find(db, campaign.row, [decision_id]):
            message.decisions.append(past_decisions.summary(slots))
        if message.ByteSize() > limits.PAGE_BYTES // 2:
            break
    past_decisions.add_titles(db, origin, message.decisions)
    return message
