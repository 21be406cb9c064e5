"""The calls on a platform's request path."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from grpc import StatusCode

from cobandit.v1 import decisions_pb2 as pb
from cobandit.v1 import values_pb2
from cobandit_server import costs
from cobandit_server.api import batches, large_calls, requests
from cobandit_server.api.access import Caller
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.costs import Need
from cobandit_server.decide.path import DECIDE
from cobandit_server.decide.recording import Decision
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.feedback import windows
from cobandit_server.feedback.rewards import REPORT
from cobandit_server.inputs import DecisionRequest, Report
from cobandit_server.jobs.refit.loading import Loader
from cobandit_server.jobs.refit.refits import Refitter
from cobandit_server.metrics import Metrics
from cobandit_server.refusal import RefusalError, invalid
from cobandit_store.decisions import DecisionRow

Item = TypeVar("Item")
T = TypeVar("T")

MANY_REWARDS = 32  # which are worth learning before a decision needs them
MANY_CHOICES = 2000  # in an answer, which then takes too long to build on the event loop
_TOO_FEW = "too few actions are left; a preview says why"


class DecisionCalls:
    def __init__(
        self, engine: Engine, refitter: Refitter, loader: Loader, metrics: Metrics
    ) -> None:
        self._engine, self._refitter, self._metrics = engine, refitter, metrics
        self._loader = loader

    async def select_action(self, request: pb.SelectActionRequest, caller: Caller) -> pb.Decision:
        campaign = caller.campaign(request.campaign)
        item = await large_calls.converted(
            campaign, partial(requests.decision_request, request, caller)
        )
        made, message = _only(await self._decide(campaign, caller, [item])), pb.Decision()
        fill = partial(_fill, message, made)
        await large_calls.converted(campaign, fill, large=len(made.explained) > MANY_CHOICES)
        if caller.is_public:
            _conceal(message)
        return message

    async def select_actions(
        self, request: pb.SelectActionsRequest, caller: Caller
    ) -> pb.SelectActionsResponse:
        campaign = caller.campaign(request.campaign)
        explaining = sum([each.explain for each in request.requests])
        check = _in_batch(
            campaign, caller, partial(requests.decision_request, explaining=explaining)
        )
        run = partial(self._decide, campaign, caller)
        answers = await batches.each(campaign, "requests", request.requests, check, run)
        response = pb.SelectActionsResponse()

        def fill() -> None:
            results = response.results
            for answer in answers:
                if isinstance(answer, RefusalError):
                    batches.add_error(results, answer, "SelectActions", self._metrics)
                else:
                    _fill(message := results.add().decision, answer)
                    if caller.is_public:
                        _conceal(message)

        choices = sum([len(e.slots) + len(e.explained) for e in answers if isinstance(e, Decision)])
        await large_calls.converted(campaign, fill, large=choices > MANY_CHOICES)
        return response

    async def report_reward(
        self, request: pb.ReportRewardRequest, caller: Caller
    ) -> pb.ReportRewardResponse:
        campaign, report = caller.campaign(request.campaign), requests.report(request, caller)
        counted = await self._report(campaign, caller, [report])
        return pb.ReportRewardResponse(counted=_only(counted))

    async def report_rewards(
        self, request: pb.ReportRewardsRequest, caller: Caller
    ) -> pb.ReportRewardsResponse:
        campaign = caller.campaign(request.campaign)
        check = _in_batch(campaign, caller, requests.report)
        run = partial(self._report, campaign, caller)
        counted = await batches.each(campaign, "requests", request.requests, check, run)
        response = pb.ReportRewardsResponse()
        batches.add_counted(response.results, counted, "ReportRewards", self._metrics)
        if len(counted) >= MANY_REWARDS:
            asyncio.get_running_loop().call_soon(self._loader.learn_ahead, campaign)
        return response

    async def cancel_decision(
        self, request: pb.CancelDecisionRequest, caller: Caller
    ) -> pb.CancelDecisionResponse:
        name = caller.campaign(request.campaign)
        key = requests.decision_key(request.decision_id, caller)
        await self._engine.call_on(name, lambda s, campaign: windows.cancel(s, campaign, key))
        return pb.CancelDecisionResponse()

    async def activate_decision(
        self, request: pb.ActivateDecisionRequest, caller: Caller
    ) -> pb.ActivateDecisionResponse:
        name = caller.campaign(request.campaign)
        key = requests.decision_key(request.decision_id, caller)

        def activate(session: Session, campaign: Campaign) -> None:
            session.check_light(costs.size(campaign.status.width))
            windows.activate(session, campaign, key)

        await self._engine.call_on(name, activate)
        return pb.ActivateDecisionResponse()

    def _decide(
        self, campaign: str, caller: Caller, items: list[DecisionRequest]
    ) -> Awaitable[list[Decision | RefusalError]]:
        return self._engine.submit(DECIDE, campaign, caller, items, self._meet)

    async def _report(
        self, campaign: str, caller: Caller, reports: list[Report]
    ) -> list[bool | RefusalError]:
        results = await self._engine.submit(REPORT, campaign, caller, reports)
        return list(map(_without_amount, results)) if caller.is_public else results

    async def _meet(self, need: Need, campaign: str) -> None:
        if need is Need.MODEL:
            await self._loader.load(campaign)
        elif need is Need.RECOMMENDER:
            await self._loader.renew_recommender(campaign)
        else:
            with suppress(RefusalError):  # if the fit fails, the warm-up goes on
                await self._refitter.catch_up(campaign)


def _only(results: list[T | RefusalError]) -> T:
    (result,) = results
    if isinstance(result, RefusalError):
        raise result
    return result


def _fill(message: pb.Decision, decision: Decision) -> None:
    rules, shortfall = decision.account
    if shortfall:
        message.shortfall = shortfall
    for each in rules if decision.captions or decision.explained or not decision.slots else ():
        message.rules.add(**each._asdict())
    if decision.left_out:
        message.left_out.extend(decision.left_out)
    if not decision.slots:
        message.phase = values_pb2.PHASE_OPTIMISTIC
        return
    first = decision.slots[0]
    message.id = "" if decision.captions else f"{first.task}/{first.request_id}"
    message.model_version = first.model_version
    message.phase = values_pb2.PHASE_WARMUP if first.warmup else values_pb2.PHASE_OPTIMISTIC
    if first.holdout or first.proposal is not None:
        message.holdout, message.shadow = bool(first.holdout), first.proposal is not None
    _fill_slot(message, first)
    for row in decision.slots if first.slots else ():
        _fill_slot(message.slots.add(), row)
    for choice, caption in zip(message.slots, decision.captions, strict=False):
        choice.title, choice.reason = caption
    for numbers in decision.explained:
        own = message.candidates.add()
        own.index, own.action_id, own.probability, own.expected_reward, own.width = numbers


def _fill_slot(message: pb.Decision | pb.Choice, row: DecisionRow) -> None:
    message.index, message.action_id = row.candidate, row.action_id
    message.probability = row.probability or 1.0  # an imported one may have none
    message.expected_reward, message.width = row.expected_reward, row.width
    if row.pinned:
        message.pinned = True


def _conceal(message: pb.Decision) -> None:
    """What the model thinks, from which a shop's takings and a visitor's past could be read."""
    message.expected_reward = message.width = 0.0
    del message.rules[:]
    if message.shortfall:
        message.shortfall = _TOO_FEW
    for slot in message.slots:
        slot.expected_reward, slot.width, slot.reason = 0.0, 0.0, ""


def _without_amount(result: bool | RefusalError) -> bool | RefusalError:
    if isinstance(result, RefusalError) and result.code is StatusCode.ALREADY_EXISTS:
        return RefusalError(result.code, "reward: the decision already has another")
    return result


def _in_batch(
    campaign: str, caller: Caller, check: Callable[[Any, Caller], Item]
) -> Callable[[Any], Item]:
    def checked(request: Any) -> Item:
        if request.campaign and request.campaign != campaign:
            raise invalid("campaign must be empty or the batch's own")
        return check(request, caller)

    return checked
