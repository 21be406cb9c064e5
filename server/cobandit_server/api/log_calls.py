"""The calls that move the log in and out."""

import re
from collections.abc import Iterator
from functools import partial

from cobandit.v1 import log_pb2 as pb
from cobandit_server import inputs, limits
from cobandit_server.api import batches, messages, requests
from cobandit_server.api.access import Caller
from cobandit_server.api.cursors import DECISIONS
from cobandit_server.api.paging import ROWS_AT_ONCE, Page, unknown_token
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.feedback import finality
from cobandit_server.feedback.importing import IMPORT
from cobandit_server.jobs import maintenance
from cobandit_server.metrics import Metrics
from cobandit_server.refusal import invalid
from cobandit_server.reports import entries, import_sample, offers
from cobandit_server.reports.entries import Entry
from cobandit_store import decisions, finals, log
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
        if not request.HasField("cursor"):
            return await self._engine.call_on_rows(name, partial(_export_all, request, page))
        if request.sample_imports:
            raise invalid("give either sample_imports or cursor")
        if not request.page_token:
            if not request.cursor:
                await self._engine.call_on(name, finality.start_numbering)
            await maintenance.close_windows(self._engine, name)
        return await self._engine.call_on_rows(name, partial(_export_final, request, page))


def _export_all(
    request: pb.ExportLogRequest, page: Page, session: Session, campaign: CampaignRow
) -> pb.ExportLogResponse:
    db = session.db
    if request.sample_imports:
        return _sample(db, campaign)
    items, token = page.cut(
        _from(db, campaign, _key(page.after)),
        partial(_exported, request, db, campaign),
        lambda entry: _token((entry.request_id, entry.task, entry.slot)),
    )
    return pb.ExportLogResponse(entries=items, next_page_token=token)


def _export_final(
    request: pb.ExportLogRequest, page: Page, session: Session, campaign: CampaignRow
) -> pb.ExportLogResponse:
    db, span = session.db, DECISIONS.span(session, campaign, request)
    if span.start:
        numbered = finals.between(db, campaign.origin, span.after, span.end.number, page.size)
        places = {row.key: str(row.number) for row in numbered}
        slots = log.slots(db, campaign, decisions.find_slots(db, campaign.origin, places))
    else:
        rows = decisions.page(db, campaign.origin, _key(span.place), page.size)
        places = {row.key: _token(row.key) for row in rows}
        slots = _final_by(db, campaign, log.slots(db, campaign, rows), span.end.number)
    by_key = {slot.decision.key: slot for slot in slots}
    items, place = page.cut(
        _with_entries(db, campaign, [by_key[key] for key in places if key in by_key]),
        partial(_exported, request, db, campaign),
        lambda entry: places[entry.request_id, entry.task, entry.slot],
    )
    if not place and len(places) == page.size:
        *_, place = places.values()
    DECISIONS.check_nothing_lost(db, campaign, span, request)
    return pb.ExportLogResponse(entries=items, **span.paging(place))


def _final_by(db: Connection, campaign: CampaignRow, slots: list[Slot], last: int) -> list[Slot]:
    """One that is closed and has no number was so before the numbering began."""
    closed = [slot for slot in slots if not slot.pending]
    numbers = finals.numbers(db, campaign.origin, [slot.decision.key for slot in closed])
    return [slot for slot in closed if numbers.get(slot.decision.key, 0) <= last]


def _exported(
    request: pb.ExportLogRequest, db: Connection, campaign: CampaignRow, found: tuple[Slot, Entry]
) -> pb.LogEntry:
    message = _entry(*found)
    if request.with_candidates and found[0].decision.leads:
        offers.add_to_entry(message, db, campaign, found[0].decision)
    return message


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


def _token(key: SlotKey) -> str:
    return f"{key[2]}/{key[0]}/{key[1]}"


def _key(token: str) -> tuple[str, str, int]:
    parts = re.fullmatch(r"([0-9]{1,3})/([^/]*)/(.*)", token or "0//")
    if parts is None:
        raise unknown_token()
    return parts[2], parts[3], int(parts[1])


def _from(db: Connection, campaign: CampaignRow, after: SlotKey) -> Iterator[tuple[Slot, Entry]]:
    while rows := decisions.page(db, campaign.origin, after, ROWS_AT_ONCE):
        yield from _with_entries(db, campaign, log.slots(db, campaign, rows))
        after = rows[-1].key


def _with_entries(
    db: Connection, campaign: CampaignRow, slots: list[Slot]
) -> Iterator[tuple[Slot, Entry]]:
    for start in range(0, len(slots), ROWS_AT_ONCE):
        some = {slot.decision.key: slot for slot in slots[start : start + ROWS_AT_ONCE]}
        yield from ((some[each.key], each) for each in entries.find(db, campaign, some))
