"""The asyncio client."""

from collections.abc import AsyncIterator, Callable, Coroutine
from typing import Any, ClassVar, Concatenate, ParamSpec, Self, TypeVar

import grpc.aio

from cobandit_client import (
    callers,
    campaigns,
    catalogue,
    events,
    jobs,
    log,
    lookups,
    past_decisions,
    reports,
    rewards,
    rules,
    selection,
    tasks,
)
from cobandit_client.call import Call, Listing, method_of
from cobandit_client.transport import Transport

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _awaited(
    build: Callable[Arguments, Call[Result]],
) -> Callable[Concatenate[Transport, Arguments], Coroutine[Any, Any, Result]]:
    async def method(
        self: Transport, /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result:
        return await self._run(build(*args, **kwargs))

    return method_of(build, method)


def _streamed(
    build: Callable[Arguments, Listing[Result]],
) -> Callable[Concatenate[Transport, Arguments], AsyncIterator[Result]]:
    async def method(
        self: Transport, /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> AsyncIterator[Result]:
        listing, more = build(*args, **kwargs), True
        while more:
            items, more = await self._run(listing.next_page())
            for item in items:
                yield item

    return method_of(build, method)


class AsyncClient(Transport):
    """`Client` for asyncio: await its calls, and read its lists with `async for`.

    It belongs to the event loop of its first call.
    """

    _flavour: ClassVar[Any] = grpc.aio

    select_action = _awaited(selection.select_action)
    select_actions = _awaited(selection.select_actions)

    report_reward = _awaited(rewards.report_reward)
    report_rewards = _awaited(rewards.report_rewards)
    cancel_decision = _awaited(rewards.cancel_decision)
    activate_decision = _awaited(rewards.activate_decision)

    record_events = _awaited(events.record_events)
    merge_visitors = _awaited(events.merge_visitors)
    export_events = _streamed(events.export_events)

    refresh = _awaited(campaigns.refresh)
    create_campaign = _awaited(campaigns.create_campaign)
    get_campaign = _awaited(campaigns.get_campaign)
    list_campaigns = _streamed(campaigns.list_campaigns)
    update_campaign = _awaited(campaigns.update_campaign)
    delete_campaign = _awaited(campaigns.delete_campaign)

    rebuild_campaign = _awaited(jobs.rebuild_campaign)
    forget = _awaited(jobs.forget)
    count_matches = _awaited(jobs.count_matches)
    get_job = _awaited(jobs.get_job)

    get_task = _awaited(tasks.get_task)
    list_tasks = _streamed(tasks.list_tasks)
    delete_task = _awaited(tasks.delete_task)

    put_actions = _awaited(catalogue.put_actions)
    update_actions = _awaited(catalogue.update_actions)
    retire_actions = _awaited(catalogue.retire_actions)
    list_actions = _streamed(catalogue.list_actions)

    set_rules = _awaited(rules.set_rules)
    get_rules = _awaited(rules.get_rules)
    list_changes = _streamed(rules.list_changes)

    import_log = _awaited(log.import_log)
    export_log = _streamed(log.export_log)

    list_action_results = _streamed(reports.list_action_results)
    get_statistics = _awaited(reports.get_statistics)
    get_feature_effects = _awaited(reports.get_feature_effects)
    get_decision = _awaited(past_decisions.get_decision)
    list_decisions = _streamed(past_decisions.list_decisions)

    search = _awaited(lookups.search)
    get_visitor = _awaited(lookups.get_visitor)
    get_action = _awaited(lookups.get_action)
    count_events = _awaited(lookups.count_events)
    get_coverage = _awaited(lookups.get_coverage)

    get_caller = _awaited(callers.get_caller)

    async def check_health(self) -> None:
        """Raises unless the server, or one of the replicas, is serving."""
        await self._check_health()

    async def close(self) -> None:
        """End the connection, and any calls still on it."""
        await self._close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()
