"""The calls that move the log in and out."""

import re
from functools import partial

from cobandit.v1 import log_pb2 as pb
from cobandit_server import inputs, log_entries
from cobandit_server.api import batches, messages, requests
from cobandit_server.api.caller import Caller
from cobandit_server.api.paging import Page, in_parts, unknown_token
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.handlers import IMPORT
from cobandit_server.engine.session import Session
from cobandit_server.log_entries import Entry
from cobandit_server.metrics import Metrics
from cobandit_server.reports import offers
from cobandit_store import decisions
from cobandit_store.campaigns import CampaignRow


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
            def part(last: Entry | None, limit: int) -> list[Entry]:
                rows = decisions.page(
                    session.db, campaign.id, last.row[1:4] if last else after, limit
                )
                return log_entries.entries(session.db, campaign, rows)

            def convert(entry: Entry) -> pb.LogEntry:
                message = messages.log_entry(entry)
                if request.with_candidates and entry.row.slot == 0:
                    offers.add_to_entry(message, session.db, campaign, entry)
                return message

            entries, token = page.cut(
                in_parts(part),
                convert,
                lambda entry: f"{entry.slot}/{entry.request_id}/{entry.task}",
            )
            return pb.ExportLogResponse(entries=entries, next_page_token=token)

        return await self._engine.call_on_rows(name, read)


def _key(token: str) -> tuple[str, str, int]:
    parts = re.fullmatch(r"([0-9]{1,3})/([^/]*)/(.*)", token or "0//")
    if parts is None:
        raise unknown_token()
    return parts[2], parts[3], int(parts[1])
