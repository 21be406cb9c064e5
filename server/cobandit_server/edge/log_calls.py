"""The calls that move the log in and out."""

import re
from functools import partial

from cobandit.v1 import log_pb2 as pb
from cobandit_server import inputs
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.importing import import_log
from cobandit_server.core.session import Session
from cobandit_server.edge import batches, messages, requests
from cobandit_server.edge.caller import Caller
from cobandit_server.edge.paging import Page, unknown_token
from cobandit_server.engine import Engine
from cobandit_server.metrics import Metrics
from cobandit_store import decisions


class LogCalls:
    def __init__(self, engine: Engine, metrics: Metrics) -> None:
        self._engine, self._metrics = engine, metrics

    async def import_log(
        self, request: pb.ImportLogRequest, caller: Caller
    ) -> pb.ImportLogResponse:
        run = partial(self._engine.submit, import_log, caller.campaign(request.campaign))
        import_id = request.import_id and inputs.name("import_id", request.import_id)
        check = partial(requests.past_decision, caller=caller, import_id=import_id)
        counted = await batches.each("entries", request.entries, check, run)
        response = pb.ImportLogResponse()
        batches.add_counted(response.results, counted, "ImportLog", self._metrics)
        return response

    async def export_log(
        self, request: pb.ExportLogRequest, caller: Caller
    ) -> pb.ExportLogResponse:
        name, page = caller.campaign(request.campaign), Page(request)
        after = _key(page.after)

        def read(session: Session, campaign: Campaign) -> pb.ExportLogResponse:
            entries, token = page.cut(
                decisions.page(session.db, campaign.id, after, page.limit),
                partial(messages.log_entry, session.db),
                lambda entry: f"{entry.slot}/{entry.request_id}/{entry.task}",
            )
            return pb.ExportLogResponse(entries=entries, next_page_token=token)

        return await self._engine.call_on(name, read, writes=False)


def _key(token: str) -> tuple[str, str, int]:
    parts = re.fullmatch(r"([0-9]{1,3})/([^/]*)/(.*)", token or "0//")
    if parts is None:
        raise unknown_token()
    return parts[2], parts[3], int(parts[1])
