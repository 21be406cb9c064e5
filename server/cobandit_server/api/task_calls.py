"""The calls on tasks."""

import math
from functools import partial

from cobandit.v1 import campaigns_pb2 as pb
from cobandit_server import costs, limits
from cobandit_server.api import messages
from cobandit_server.api.access import Access, Caller, denied
from cobandit_server.api.paging import Page
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.jobs import erasure
from cobandit_server.jobs.driver import JobDriver
from cobandit_server.jobs.refit.checkpointing import Checkpointer
from cobandit_server.jobs.refit.loading import Loader
from cobandit_server.jobs.refit.worker_calls import Place
from cobandit_server.keys import Role
from cobandit_server.refusal import not_found
from cobandit_server.reports import current_model
from cobandit_store import api_keys, campaigns, tasks
from cobandit_store.jobs import Stage

LONGEST_WAIT = 10.0  # seconds that DeleteTask waits for the rest, once the rows are gone
MOST_WITH_WEIGHTS = 150  # tasks, which then fit in a page at any rank


class TaskCalls:
    def __init__(
        self,
        engine: Engine,
        loader: Loader,
        checkpointer: Checkpointer,
        driver: JobDriver,
        access: Access,
    ) -> None:
        self._driver, self._access = driver, access
        self._engine, self._loader, self._checkpointer = engine, loader, checkpointer

    async def get_task(self, request: pb.GetTaskRequest, caller: Caller) -> pb.Task:
        name, task = caller.campaign(request.campaign), caller.task(request.task)
        limits.NEAREST.check("nearest", request.nearest)
        if request.nearest and caller.role is Role.PLATFORM:
            raise denied("nearest, which names other tasks")
        if request.nearest:
            await self._checkpointer.save_most(name)
        id_, message = await self._loader.when_ready(
            name, lambda s, c: (c.id, _describe(task, s, c))
        )
        if request.nearest:
            own = Place(task, message.model_version, list(message.weights))
            for other, distance in await self._checkpointer.nearest(id_, own, request.nearest):
                message.nearest.add(task=other, distance=distance)
        return message

    async def list_tasks(
        self, request: pb.ListTasksRequest, caller: Caller
    ) -> pb.ListTasksResponse:
        page = Page(request)

        def read(session: Session, campaign: Campaign) -> pb.ListTasksResponse:
            items, token = page.cut(
                tasks.page(session.db, campaign.id, page.after, page.limit),
                partial(messages.task_summary, campaign),
                lambda task: task.name,
            )
            campaigns.check_named(session.db, campaign.id)
            return pb.ListTasksResponse(tasks=items, next_page_token=token)

        def read_with_weights(session: Session, campaign: Campaign) -> pb.ListTasksResponse:
            policy, db = campaign.policy, session.db
            campaign.load_model(db, campaign.row.outcomes, may_block=True)
            affordable = 1 + int(current_model.BUDGET / costs.size(campaign.status.width))
            page.shorten(min(affordable, MOST_WITH_WEIGHTS))
            response = read(session, campaign)
            estimates = (
                policy.estimate(db, [task.name for task in response.tasks], session.now)
                if response.tasks
                else []
            )
            for task, estimate in zip(response.tasks, estimates, strict=True):
                task.weights.extend(estimate.weights.tolist())
            return response

        name = caller.campaign(request.campaign)
        if request.with_weights:
            return await self._engine.report(name, caller, read_with_weights)
        return await self._engine.call_on(name, read, writes=False)

    async def delete_task(
        self, request: pb.DeleteTaskRequest, caller: Caller
    ) -> pb.DeleteTaskResponse:
        name, task = caller.campaign(request.campaign), caller.task(request.task)
        job = await self._engine.call_on(name, partial(erasure.delete_task, task=task))
        self._access.load(await self._engine.maintain(lambda s: api_keys.every(s.db), writes=False))
        await self._driver.wait(name, job.id, Stage.SWEEPING, math.inf)
        await self._driver.wait(name, job.id, Stage.FINISHED, LONGEST_WAIT)
        return pb.DeleteTaskResponse()


def _describe(task: str, session: Session, campaign: Campaign) -> pb.Task:
    row = tasks.find(session.db, campaign.id, [task]).get(task)
    if row is None:
        campaigns.check_named(session.db, campaign.id)
        raise not_found("task", task)
    session.check_light(costs.size(campaign.status.width))
    [(weights, gram)] = campaign.policy.estimate(session.db, [task], session.now)
    message = messages.task_summary(campaign, row)
    message.weights.extend(weights.tolist())
    message.gram.CopyFrom(messages.matrix(gram))
    return message
