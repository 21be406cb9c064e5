"""The calls that find a visitor or an action, and that count events and the catalogue."""

from cobandit.v1 import lookups_pb2 as pb
from cobandit_server import inputs, limits
from cobandit_server.api import requests
from cobandit_server.api.access import Caller
from cobandit_server.api.report_calls import report_on_task
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.jobs import maintenance
from cobandit_server.refusal import invalid
from cobandit_server.reports import action_results, coverage, event_counts, visitor_history
from cobandit_server.reports.search import Search
from cobandit_server.reports.steps import Steps
from cobandit_server.task_scope import TaskScope


class LookupCalls:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    async def search(self, request: pb.SearchRequest, caller: Caller) -> pb.SearchResponse:
        name, scope = caller.campaign(request.campaign), caller.scope
        if request.task:
            scope = TaskScope(frozenset([caller.task(request.task)]))
        # A decision's id is two names.
        query = request.query.strip()
        inputs.names("query", query.rsplit("/", 1))
        if not query:
            raise invalid("query is required")
        search = Search(query, scope)
        await maintenance.compact(self._engine, name)
        await self._engine.report(name, caller, lambda s, c: search.begin(s.db, c))
        while await self._engine.report(name, caller, lambda s, c: search.step(s.db, c)):
            pass
        return search.response()

    async def get_visitor(self, request: pb.GetVisitorRequest, caller: Caller) -> pb.Visitor:
        task, id_ = inputs.name("task", request.task), inputs.name("visitor", request.visitor)
        return await report_on_task(
            self._engine,
            request,
            caller,
            lambda s, c: visitor_history.report(s.db, c, task, id_, caller.scope),
        )

    async def get_action(self, request: pb.GetActionRequest, caller: Caller) -> pb.ActionDetails:
        id_ = inputs.name("action_id", request.action_id)
        return await report_on_task(
            self._engine,
            request,
            caller,
            lambda s, c: action_results.details(s, c, request.task, id_),
            needs_statistics=True,
        )

    async def count_events(self, request: pb.CountEventsRequest, caller: Caller) -> pb.EventCounts:
        start, end = (requests.time_of(request, name) for name in ("start_time", "end_time"))

        def report(session: Session, campaign: Campaign) -> pb.EventCounts:
            step, zone, now = request.step or "day", request.time_zone, session.now
            steps = Steps.checked(step, zone, start, end, limits.STEPS.most, now)
            return event_counts.report(session.db, campaign.row.origin, request.task, steps, now)

        return await report_on_task(self._engine, request, caller, report, needs_statistics=True)

    async def get_coverage(self, request: pb.GetCoverageRequest, caller: Caller) -> pb.Coverage:
        return await report_on_task(
            self._engine,
            request,
            caller,
            lambda s, c: coverage.report(s.db, c.row, request.task),
            needs_statistics=True,
        )
