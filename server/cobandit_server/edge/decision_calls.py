"""The calls on a platform's request path."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from cobandit.v1 import decisions_pb2 as pb
from cobandit_server.background.loading import Loader
from cobandit_server.background.refits import Refitter
from cobandit_server.core import reward_window
from cobandit_server.core.deciding import (
    FIRST_FIT_PENDING,
    MODEL_LOADING,
    Answer,
    decide,
    decide_in_step,
)
from cobandit_server.edge import batches, messages, requests
from cobandit_server.edge.caller import Caller
from cobandit_server.engine import Engine
from cobandit_server.inputs import Selection
from cobandit_server.metrics import Metrics
from cobandit_server.refusal import RefusalError, invalid

Item = TypeVar("Item")


class DecisionCalls:
    def __init__(
        self, engine: Engine, refitter: Refitter, loader: Loader, metrics: Metrics
    ) -> None:
        self._engine, self._refitter, self._metrics = engine, refitter, metrics
        self._loader = loader

    async def select_action(self, request: pb.SelectActionRequest, caller: Caller) -> pb.Decision:
        campaign = caller.campaign(request.campaign)
        answers = await self._decide(campaign, [requests.selection(request, caller)])
        decision = pb.Decision()
        messages.fill_decision(decision, batches.only(answers))
        return decision

    async def select_actions(
        self, request: pb.SelectActionsRequest, caller: Caller
    ) -> pb.SelectActionsResponse:
        campaign = caller.campaign(request.campaign)
        check = _in_batch(campaign, caller, requests.selection)
        answers = await batches.each(
            "requests", request.requests, check, partial(self._decide, campaign)
        )
        response = pb.SelectActionsResponse()
        results = response.results
        for answer in answers:
            if isinstance(answer, RefusalError):
                batches.add_error(results, answer, "SelectActions", self._metrics)
            else:
                messages.fill_decision(results.add().decision, answer)
        return response

    async def report_reward(
        self, request: pb.ReportRewardRequest, caller: Caller
    ) -> pb.ReportRewardResponse:
        campaign, report = caller.campaign(request.campaign), requests.report(request, caller)
        counted = await self._engine.submit(reward_window.report, campaign, [report])
        return pb.ReportRewardResponse(counted=batches.only(counted))

    async def report_rewards(
        self, request: pb.ReportRewardsRequest, caller: Caller
    ) -> pb.ReportRewardsResponse:
        campaign = caller.campaign(request.campaign)
        check = _in_batch(campaign, caller, requests.report)
        run = partial(self._engine.submit, reward_window.report, campaign)
        counted = await batches.each("requests", request.requests, check, run)
        response = pb.ReportRewardsResponse()
        batches.add_counted(response.results, counted, "ReportRewards", self._metrics)
        return response

    async def cancel_decision(
        self, request: pb.CancelDecisionRequest, caller: Caller
    ) -> pb.CancelDecisionResponse:
        name = caller.campaign(request.campaign)
        key = requests.decision_key(request.decision_id, caller)
        await self._engine.call_on(
            name, lambda s, campaign: reward_window.cancel(s, campaign, *key)
        )
        return pb.CancelDecisionResponse()

    async def _decide(self, campaign: str, items: list[Selection]) -> list[Answer | RefusalError]:
        answers = await self._engine.submit(decide_in_step, campaign, items)
        if answers and answers[0] is FIRST_FIT_PENDING:
            with suppress(RefusalError):  # if the fit fails, the warm-up goes on
                await self._refitter.catch_up(campaign)
            answers = await self._engine.submit(decide, campaign, items)
        while answers and answers[0] is MODEL_LOADING:
            await self._loader.load(campaign)
            answers = await self._engine.submit(decide_in_step, campaign, items)
        return answers


def _in_batch(
    campaign: str, caller: Caller, check: Callable[[Any, Caller], Item]
) -> Callable[[Any], Item]:
    def checked(request: Any) -> Item:
        if request.campaign and request.campaign != campaign:
            raise invalid("campaign must be empty or the batch's own")
        return check(request, caller)

    return checked
