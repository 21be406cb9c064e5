"""The calls that say what a campaign has done, and why."""

from collections.abc import Callable
from typing import Any, TypeVar

from cobandit.v1 import reports_pb2 as pb
from cobandit_server.api import requests
from cobandit_server.api.access import Caller, denied
from cobandit_server.api.paging import Page
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.jobs import maintenance
from cobandit_server.keys import Role
from cobandit_server.refusal import not_found
from cobandit_server.reports import action_results, feature_effects, over_time, past_decisions
from cobandit_server.reports.action_order import Order
from cobandit_server.reports.steps import Steps
from cobandit_store import tasks

T = TypeVar("T")

MOST_DECISIONS = 100  # in a page, as each takes several queries


class ReportCalls:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    async def list_action_results(
        self, request: pb.ListActionResultsRequest, caller: Caller
    ) -> pb.ListActionResultsResponse:
        page, order = Page(request), Order.of(request.sort or "shown", request.reverse)
        return await report_on_task(
            self._engine,
            request,
            caller,
            lambda s, c: action_results.page(s, c, request.task, order, page.after, page.size),
            needs_statistics=True,
        )

    async def get_statistics(
        self, request: pb.GetStatisticsRequest, caller: Caller
    ) -> pb.Statistics:
        times = [requests.time_of(request, name) for name in ("start_time", "end_time")]

        def report(session: Session, campaign: Campaign) -> pb.Statistics:
            step, zone, now = request.step, request.time_zone, session.now
            steps = Steps.checked(step, zone, times[0], times[1], request.hours, now)
            return over_time.report(session.db, campaign, request.task, steps, now)

        return await report_on_task(self._engine, request, caller, report, needs_statistics=True)

    async def get_feature_effects(
        self, request: pb.GetFeatureEffectsRequest, caller: Caller
    ) -> pb.FeatureEffects:
        return await report_on_task(
            self._engine, request, caller, lambda s, c: feature_effects.report(s, c, request.task)
        )

    async def list_decisions(
        self, request: pb.ListDecisionsRequest, caller: Caller
    ) -> pb.ListDecisionsResponse:
        page, task = Page(request, most=MOST_DECISIONS), request.task
        start = past_decisions.start_of_page(page.after, requests.time_of(request, "end_time"))
        return await report_on_task(
            self._engine,
            request,
            caller,
            lambda s, c: past_decisions.page(s.db, c.row, task, start, page.size),
        )

    async def get_decision(self, request: pb.GetDecisionRequest, caller: Caller) -> pb.PastDecision:
        name = caller.campaign(request.campaign)
        key = requests.decision_key(request.decision_id, caller)
        return await self._engine.report(name, caller, lambda s, c: past_decisions.whole(s, c, key))


async def report_on_task(
    engine: Engine,
    request: Any,
    caller: Caller,
    work: Callable[[Session, Campaign], T],
    *,
    needs_statistics: bool = False,
) -> T:
    """If the caller may see the request's task or, without one, all of them."""
    name = caller.campaign(request.campaign)
    if request.task:
        caller.task(request.task)
    elif caller.role is Role.PLATFORM:
        raise denied("the figures of all tasks together: name one of its own")

    def checked(session: Session, campaign: Campaign) -> T:
        if request.task and not tasks.find(session.db, campaign.id, [request.task]):
            raise not_found("task", request.task)
        return work(session, campaign)

    if needs_statistics:
        await maintenance.compact(engine, name)
    return await engine.report(name, caller, checked)
