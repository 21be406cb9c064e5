"""The calls on saved rules, and on the history of those and of settings."""

import json
from collections.abc import Iterator

from google.protobuf import json_format

from cobandit.v1 import campaigns_pb2
from cobandit.v1 import rules_pb2 as pb
from cobandit_server import administration, rules
from cobandit_server.api import rule_requests
from cobandit_server.api.access import Caller, denied
from cobandit_server.api.paging import ROWS_AT_ONCE, Page, unknown_token
from cobandit_server.decide import rule_checks
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.keys import Role
from cobandit_server.refusal import invalid
from cobandit_server.settings import Settings
from cobandit_store import history
from cobandit_store.campaigns import CampaignRow
from cobandit_store.history import ChangeRow

_LAST_NUMBER = 2**62


class RuleCalls:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    async def set_rules(self, request: pb.SetRulesRequest, caller: Caller) -> pb.SetRulesResponse:
        name, task = caller.campaign(request.campaign), request.task and caller.task(request.task)
        if not task and caller.role is Role.PLATFORM:
            raise denied("the rules of all tasks, except to read them")
        if not request.HasField("rules"):
            raise invalid("rules is required: send empty ones to remove those that are saved")
        plain = rule_requests.plain(request.rules)
        if found := rules.checked(plain):
            await self._engine.report(
                name, caller, lambda s, campaign: rule_checks.check(s.db, campaign, task, found)
            )
        await self._engine.call_on_rows(
            name, lambda s, row: administration.set_rules(s, row, task, plain, caller.key_name)
        )
        return pb.SetRulesResponse()

    async def get_rules(self, request: pb.GetRulesRequest, caller: Caller) -> pb.Rules:
        name, task = caller.campaign(request.campaign), request.task and caller.task(request.task)
        found = await self._engine.call_on_rows(
            name, lambda s, row: history.rules(s.db, row.origin, [task])
        )
        return _rules(found.get(task, "{}"))

    async def list_changes(
        self, request: pb.ListChangesRequest, caller: Caller
    ) -> pb.ListChangesResponse:
        name, task = caller.campaign(request.campaign), request.task and caller.task(request.task)
        is_limited, page = caller.role is Role.PLATFORM, Page(request)
        if is_limited and not task:
            raise denied("the changes of all tasks: name one of its own")
        if page.after and not (page.after.isdecimal() and len(page.after) < 18):
            raise unknown_token()

        def read(session: Session, campaign: CampaignRow) -> pb.ListChangesResponse:
            def every(before: int) -> Iterator[ChangeRow]:
                while rows := history.page(session.db, campaign.origin, task, before, ROWS_AT_ONCE):
                    yield from rows
                    before = rows[-1].number

            items, token = page.cut(
                every(int(page.after or _LAST_NUMBER)),
                lambda row: _change(row, is_limited=is_limited),
                lambda change: str(change.number),
            )
            return pb.ListChangesResponse(changes=items, next_page_token=token)

        return await self._engine.call_on_rows(name, read)


def _rules(stored: str) -> pb.Rules:
    return json_format.ParseDict(json.loads(stored), pb.Rules())


def _change(row: ChangeRow, *, is_limited: bool) -> pb.Change:
    message = pb.Change(number=row.number, task=row.task, summary=row.summary)
    message.begins_period = bool(row.begins_period)
    message.time.FromMicroseconds(round(row.time * 1e6))
    if row.task or not is_limited:
        message.key = row.key
    if row.settings is None:
        message.rules.CopyFrom(_rules(row.rules or "{}"))
    elif is_limited:
        message.summary = "the settings changed" if row.number > 1 else "created"
        message.settings.SetInParent()
    else:
        message.settings.CopyFrom(campaigns_pb2.Settings(**Settings.from_json(row.settings).given))
    return message
