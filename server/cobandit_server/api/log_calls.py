"""The calls that move the log in and out."""

import re
from collections.abc import Iterator
from functools import partial

from cobandit.v1 import log_pb2 as pb
from cobandit_server import inputs, limits
from cobandit_server.api import batches, messages, requests
from cobandit_server.api.access import Caller
from cobandit_server.api.paging import ROWS_AT_ONCE, Page, unknown_token
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.feedback.importing import IMPORT
from cobandit_server.metrics import Metrics
from cobandit_server.reports import entries, import_sample, offers
from cobandit_server.reports.entries import Entry
from cobandit_store import decisions, log
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.decisions import SlotKey
from cobandit_store.log import Slot


class LogCalls:
    def __init__(self, engine: Engine, metrics: Metrics) -> None:
        self._engine, self._metrics = engine, metrics

    async def import_log(
        self, request: pb.ImportLogRequest, caller: Caller
    ) -> pb.ImportLogResponse:
        name = caller.campaign(request.campaign)
        run = partial(self._engine.submit, IMPORT, name, caller)
        import_id = request.import_id and inputs.name("import_id", request.import_id)
        check = partial(requests.past_decision, caller=caller, import_id=import_id)
        counted = await batches.each(name, "entries", request.entries, check, run)
        response = pb.ImportLogResponse()
        batches.add_counted(response.results, counted, "ImportLog", self._metrics)
        return response

    async def export_log(
        self, request: pb.ExportLogRequest, caller: Caller
    ) -> pb.ExportLogResponse:
        name, page = caller.campaign(request.campaign), Page(request)
        after = _key(page.after)

        def read(session: Session, campaign: CampaignRow) -> pb.ExportLogResponse:
            db = session.db
            if request.sample_imports:
                return _sample(db, campaign)

            def convert(found: tuple[Slot, Entry]) -> pb.LogEntry:
                message = _entry(*found)
                if request.with_candidates and found[0].decision.leads:
                    offers.add_to_entry(message, db, campaign, found[0].decision)
                return message

            items, token = page.cut(
                _from(db, campaign, after),
                convert,
                lambda entry: f"{entry.slot}/{entry.request_id}/{entry.task}",
            )
            return pb.ExportLogResponse(entries=items, next_page_token=token)

        return await self._engine.call_on_rows(name, read)


def _entry(slot: Slot, entry: Entry) -> pb.LogEntry:
    message = messages.log_entry(slot, entry)
    message.import_id = slot.decision.import_id or ""
    return message


def _sample(db: Connection, campaign: CampaignRow) -> pb.ExportLogResponse:
    response, room = pb.ExportLogResponse(), limits.PAGE_BYTES
    for number, run in enumerate(import_sample.runs(db, campaign), 1):
        slots = {slot.decision.key: slot for slot in run}
        for entry in entries.find(db, campaign, slots):
            message = _entry(slots[entry.key], entry)
            message.run = number
            if not import_sample.has_own_time(slots[entry.key]):
                message.ClearField("time")
            if (room := room - message.ByteSize()) < 0:
                return response
            response.entries.append(message)
    return response


def _key(token: str) -> tuple[str, str, int]:
    parts = re.fullmatch(r"([0-9]{1,3})/([^/]*)/(.*)", token or "0//")
    if parts is None:
        raise unknown_token()
    return parts[2], parts[3], int(parts[1])


def _from(db: Connection, campaign: CampaignRow, after: SlotKey) -> Iterator[tuple[Slot, Entry]]:
    while rows := decisions.page(db, campaign.origin, after, ROWS_AT_ONCE):
        slots = {slot.decision.key: slot for slot in log.slots(db, campaign, rows)}
        yield from ((slots[each.key], each) for each in entries.find(db, campaign, slots))
        after = rows[-1].key
