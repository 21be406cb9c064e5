"""The calls on catalogues."""

from collections.abc import Iterator

from cobandit.v1 import catalogue_pb2 as pb
from cobandit.v1.values_pb2 import Candidate
from cobandit_learning.features.values import Action
from cobandit_server import codec, inputs, limits
from cobandit_server.api import large_calls, requests
from cobandit_server.api.access import Caller, denied
from cobandit_server.api.paging import ROWS_AT_ONCE, Page
from cobandit_server.campaigns import catalogue_writes
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.keys import Role
from cobandit_server.refusal import invalid
from cobandit_server.settings import Settings
from cobandit_store import actions
from cobandit_store.campaigns import CampaignRow


class CatalogueCalls:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    async def put_actions(
        self, request: pb.PutActionsRequest, caller: Caller
    ) -> pb.PutActionsResponse:
        name, task = caller.campaign(request.campaign), _writable(request.task, caller)
        new = await large_calls.converted(name, lambda: _new_actions(request))
        if request.only_new:
            added = await self._engine.call_on_rows(
                name, lambda s, row: catalogue_writes.add_new_actions(s.db, row, task, new)
            )
            return pb.PutActionsResponse(added=added)
        await self._engine.call_on_rows(
            name, lambda s, row: catalogue_writes.put_actions(s.db, row, task, new)
        )
        return pb.PutActionsResponse()

    async def update_actions(
        self, request: pb.UpdateActionsRequest, caller: Caller
    ) -> pb.UpdateActionsResponse:
        name, task = caller.campaign(request.campaign), _writable(request.task, caller)
        reset = list(request.reset.paths)
        if not set(reset) <= set(codec.AVAILABILITY):
            raise invalid(f"reset can only name {' and '.join(codec.AVAILABILITY)}")
        changes = await large_calls.converted(name, lambda: _new_actions(request))
        await self._engine.call_on_rows(
            name, lambda s, row: catalogue_writes.update_actions(s.db, row, task, changes, reset)
        )
        return pb.UpdateActionsResponse()

    async def retire_actions(
        self, request: pb.RetireActionsRequest, caller: Caller
    ) -> pb.RetireActionsResponse:
        name, task = caller.campaign(request.campaign), _writable(request.task, caller)
        limits.CANDIDATES.check("action_ids", len(request.action_ids))
        ids = [inputs.name("action_ids", action_id) for action_id in request.action_ids]
        await self._engine.call_on_rows(
            name, lambda s, row: catalogue_writes.retire_actions(s.db, row, task, ids)
        )
        return pb.RetireActionsResponse()

    async def list_actions(
        self, request: pb.ListActionsRequest, caller: Caller
    ) -> pb.ListActionsResponse:
        name, task = caller.campaign(request.campaign), request.task and caller.task(request.task)
        page = Page(request)

        def read(session: Session, campaign: CampaignRow) -> pb.ListActionsResponse:
            dimension = Settings.from_json(campaign.settings).dimension or 0

            def widened(action: Candidate) -> Candidate:
                """A rebuild may have added to the dimension."""
                action.vector.extend(
                    [0.0] * (len(action.vector) and dimension - len(action.vector))
                )
                return action

            def every(after: str) -> Iterator[Candidate]:
                while wires := actions.page(session.db, campaign.origin, task, after, ROWS_AT_ONCE):
                    yield from (found := list(map(Candidate.FromString, wires)))
                    after = found[-1].action_id

            items, token = page.cut(every(page.after), widened, lambda each: each.action_id)
            return pb.ListActionsResponse(actions=items, next_page_token=token)

        return await self._engine.call_on_rows(name, read)


def _new_actions(request: pb.PutActionsRequest | pb.UpdateActionsRequest) -> list[Action]:
    limits.CANDIDATES.check("actions", len(request.actions))
    wires = [each.SerializeToString(deterministic=True) for each in request.actions]
    new = list(requests.candidates_of("actions", wires).actions)
    for n, action in enumerate(new):
        if not action.id:
            raise invalid(f"actions[{n}].action_id is required")
    return new


def _writable(task: str, caller: Caller) -> str:
    if not task and caller.role is Role.PLATFORM:
        raise denied("the shared catalogue, except to read it")
    return task and caller.task(task)
