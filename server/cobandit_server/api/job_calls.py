"""The calls that start a rebuild or an erasure, and follow it."""

from functools import partial
from typing import Any

from cobandit.v1 import campaigns_pb2
from cobandit.v1 import jobs_pb2 as pb
from cobandit_server import inputs
from cobandit_server.api import messages, requests
from cobandit_server.api.access import Caller
from cobandit_server.engine.engine import Engine
from cobandit_server.jobs import erasure, matching, rebuild
from cobandit_server.jobs.driver import JobDriver
from cobandit_server.jobs.targets import OneVisitor
from cobandit_server.refusal import invalid
from cobandit_store.jobs import Stage

LONGEST_WAIT = 3600.0  # seconds


class JobCalls:
    def __init__(self, engine: Engine, driver: JobDriver) -> None:
        self._engine, self._driver = engine, driver

    async def rebuild_campaign(
        self, request: campaigns_pb2.RebuildCampaignRequest, caller: Caller
    ) -> pb.Job:
        name, job_id, wait = caller.campaign(request.campaign), _job_id(request), _wait(request)
        new = requests.given_settings(request.settings)
        reset = requests.setting_names(request.reset.paths)
        job = await self._engine.call_on(
            name,
            lambda s, own: rebuild.begin(
                s, own, job_id, new, reset, request.accept_loss, caller.key_name
            ),
        )
        self._driver.drive(name)
        return await self._follow(name, job.id, wait)

    async def forget(self, request: pb.ForgetRequest, caller: Caller) -> pb.Job:
        name, job_id, wait = caller.campaign(request.campaign), _job_id(request), _wait(request)
        target = _target(request, caller)
        job = await self._engine.call_on(
            name, lambda s, own: erasure.forget(s, own, job_id, target)
        )
        self._driver.drive(name)
        return await self._follow(name, job.id, wait)

    async def count_matches(
        self, request: pb.CountMatchesRequest, caller: Caller
    ) -> pb.CountMatchesResponse:
        name, target = caller.campaign(request.campaign), OneVisitor(*_value(request.context))
        counted = matching.Counted()
        while counted.resume_after:
            step = partial(matching.count_some, target, counted)
            counted = await self._engine.call_on_rows(name, step)
        return pb.CountMatchesResponse(matching=counted.matching, total=counted.total)

    async def get_job(self, request: pb.GetJobRequest, caller: Caller) -> pb.Job:
        name, job_id = caller.campaign(request.campaign), inputs.name("job_id", request.job_id)
        return await self._follow(name, job_id, _wait(request))

    async def _follow(self, name: str, job_id: str, seconds: float) -> pb.Job:
        return messages.job(*await self._driver.wait(name, job_id, Stage.FINISHED, seconds))


def _job_id(request: Any) -> str:
    inputs.new_name("request_id", request.request_id)
    return inputs.name("request_id", request.request_id) if request.request_id else ""


def _wait(request: Any) -> float:
    if not 0 <= request.wait <= LONGEST_WAIT:
        raise invalid(f"wait must be from 0 to {LONGEST_WAIT:g} seconds, not {request.wait}")
    return float(request.wait)


def _value(context: pb.ContextValue) -> tuple[str, str]:
    name, value = inputs.abridged(context.name), inputs.abridged(context.value)
    return inputs.name("context.name", name), inputs.name("context.value", value)


def _target(request: pb.ForgetRequest, caller: Caller) -> dict[str, Any]:
    if request.task and not request.HasField("visitor"):
        raise invalid("task goes only with visitor. DeleteTask erases a whole task")
    match request.WhichOneof("target"):
        case "visitor":
            return {"visitor": (caller.task(request.task), inputs.name("visitor", request.visitor))}
        case "context":
            return {"context": _value(request.context)}
        case "decision_id":
            return {"decision": requests.decision_key(request.decision_id, caller)}
        case "import_id":
            return {"import": inputs.name("import_id", request.import_id)}
    raise invalid("one of visitor, context, decision_id and import_id is required")
