"""The calls on what visitors do."""

import hashlib
import re
from functools import partial

from grpc import StatusCode

from cobandit.v1 import events_pb2 as pb
from cobandit_server import inputs
from cobandit_server.api import batches, requests
from cobandit_server.api.access import Caller, denied
from cobandit_server.api.cursors import EVENTS
from cobandit_server.api.paging import Page, unknown_token
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.feedback import merging
from cobandit_server.feedback.events import RECORD
from cobandit_server.inputs import Event
from cobandit_server.jobs import maintenance
from cobandit_server.metrics import Metrics
from cobandit_server.refusal import RefusalError, invalid
from cobandit_store import events
from cobandit_store.campaigns import CampaignRow
from cobandit_store.events import EventRow


class EventCalls:
    def __init__(self, engine: Engine, metrics: Metrics) -> None:
        self._engine, self._metrics = engine, metrics

    async def record_events(
        self, request: pb.RecordEventsRequest, caller: Caller
    ) -> pb.RecordEventsResponse:
        name = caller.campaign(request.campaign)
        import_id = request.import_id and inputs.name("import_id", request.import_id)
        if import_id and caller.is_public:
            raise denied("import_id")
        check = partial(_checked, caller=caller, import_id=import_id)
        run = partial(self._engine.submit, RECORD, name, caller)
        counted = await batches.each(name, "events", request.events, check, run)
        if caller.is_public:  # which could otherwise ask whether a visitor had done something
            counted = [True if _is_repeat(each) else each for each in counted]
        response = pb.RecordEventsResponse()
        batches.add_counted(response.results, counted, "RecordEvents", self._metrics)
        return response

    async def merge_visitors(
        self, request: pb.MergeVisitorsRequest, caller: Caller
    ) -> pb.MergeVisitorsResponse:
        name, task = caller.campaign(request.campaign), caller.task(request.task)
        id_, into = inputs.name("visitor", request.visitor), inputs.name("into", request.into)
        step, is_first = partial(merging.merge_some, task=task, id_=id_, into=into), True
        while await self._engine.call_on(name, step, sheddable=is_first):
            is_first = False
        return pb.MergeVisitorsResponse()

    async def export_events(
        self, request: pb.ExportEventsRequest, caller: Caller
    ) -> pb.ExportEventsResponse:
        name, page = caller.campaign(request.campaign), Page(request)
        if not request.page_token:
            await maintenance.number_events(self._engine, name)
        if request.HasField("cursor"):
            return await self._engine.call_on_rows(name, partial(_from_cursor, request, page))
        if not re.fullmatch(r"[0-9]{0,18}", page.after):
            raise unknown_token()
        after = max(request.after, int(page.after or 0))

        def read(session: Session, campaign: CampaignRow) -> pb.ExportEventsResponse:
            start = min(after, campaign.last_event)  # which the database's integers can hold
            rows = events.after(session.db, campaign.origin, start, page.limit)
            later = (row for row in rows if row.number > after)
            items, token = page.cut(later, _message, lambda event: str(event.number))
            return pb.ExportEventsResponse(events=items, next_page_token=token)

        return await self._engine.call_on_rows(name, read)


def _from_cursor(
    request: pb.ExportEventsRequest, page: Page, session: Session, campaign: CampaignRow
) -> pb.ExportEventsResponse:
    if request.after:
        raise invalid("give either after or cursor")
    span = EVENTS.span(session, campaign, request)
    rows = events.after(session.db, campaign.origin, span.after, page.limit)
    covered = (row for row in rows if row.number <= span.end.number)
    items, place = page.cut(covered, _message, lambda event: str(event.number))
    EVENTS.check_nothing_lost(session.db, campaign, span, request)
    return pb.ExportEventsResponse(events=items, **span.paging(place))


def _checked(event: pb.Event, caller: Caller, import_id: str) -> Event:
    content = (
        caller.task(event.task),
        inputs.name("visitor", event.visitor),
        inputs.name("action_id", event.action_id),
        inputs.name("kind", event.kind),
        requests.time_of(event),
        inputs.number("value", event.value) if event.HasField("value") else None,
    )
    if event_id := event.event_id:
        inputs.name("event_id", event_id)
    else:
        event_id = requests.new_id() if content[4] is None else _id_of(*content)
    return Event(*content, event_id, import_id)


def _is_repeat(result: bool | RefusalError) -> bool:
    if isinstance(result, RefusalError):
        return result.code is StatusCode.ALREADY_EXISTS
    return not result


def _id_of(
    task: str, visitor: str, action_id: str, kind: str, time: float | None, value: float | None
) -> str:
    """It is stored. The time comes first so that new rows land together in the index."""
    text = "\0".join([task, visitor, action_id, kind, repr(time), repr(value)])
    return f"{int(time or 0):08x}{hashlib.blake2b(text.encode(), digest_size=10).hexdigest()}"


def _message(row: EventRow) -> pb.Event:
    message = pb.Event(
        task=row.task,
        visitor=row.visitor,
        action_id=row.action_id,
        kind=row.kind,
        value=row.value,
        event_id=row.event_id,
        number=row.number,
    )
    message.time.FromMicroseconds(round(row.time * 1e6))
    return message
