"""The blocking client."""

from collections.abc import Callable, Coroutine, Iterator
from typing import Any, ClassVar, Concatenate, ParamSpec, Self, TypeVar

import grpc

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


def _finish(coroutine: Coroutine[Any, Any, Result]) -> Result:
    """Runs a coroutine that never suspends, which needs no event loop."""
    try:
        while True:
            coroutine.send(None)
    except StopIteration as stop:
        result: Result = stop.value
        return result


def _blocking(
    build: Callable[Arguments, Call[Result]],
) -> Callable[Concatenate[Transport, Arguments], Result]:
    def method(self: Transport, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        return _finish(self._run(build(*args, **kwargs)))

    return method_of(build, method)


def _iterating(
    build: Callable[Arguments, Listing[Result]],
) -> Callable[Concatenate[Transport, Arguments], Iterator[Result]]:
    def method(
        self: Transport, /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Iterator[Result]:
        listing, more = build(*args, **kwargs), True
        while more:
            items, more = _finish(self._run(listing.next_page()))
            yield from items

    return method_of(build, method)


class Client(Transport):
    """A connection to the service, which threads may share. Every failure is a `CobanditError`.

    Make one client and keep it. It connects at its first call, so a web server may make it before
    forking its workers, as long as it is first used after the fork.
    """

    _flavour: ClassVar[Any] = grpc

    select_action = _blocking(selection.select_action)
    select_actions = _blocking(selection.select_actions)

    report_reward = _blocking(rewards.report_reward)
    report_rewards = _blocking(rewards.report_rewards)
    cancel_decision = _blocking(rewards.cancel_decision)
    activate_decision = _blocking(rewards.activate_decision)

    record_events = _blocking(events.record_events)
    merge_visitors = _blocking(events.merge_visitors)
    export_events = _iterating(events.export_events)

    refresh = _blocking(campaigns.refresh)
    create_campaign = _blocking(campaigns.create_campaign)
    get_campaign = _blocking(campaigns.get_campaign)
    list_campaigns = _iterating(campaigns.list_campaigns)
    update_campaign = _blocking(campaigns.update_campaign)
    delete_campaign = _blocking(campaigns.delete_campaign)

    rebuild_campaign = _blocking(jobs.rebuild_campaign)
    forget = _blocking(jobs.forget)
    count_matches = _blocking(jobs.count_matches)
    get_job = _blocking(jobs.get_job)

    get_task = _blocking(tasks.get_task)
    list_tasks = _iterating(tasks.list_tasks)
    delete_task = _blocking(tasks.delete_task)

    put_actions = _blocking(catalogue.put_actions)
    update_actions = _blocking(catalogue.update_actions)
    retire_actions = _blocking(catalogue.retire_actions)
    list_actions = _iterating(catalogue.list_actions)

    set_rules = _blocking(rules.set_rules)
    get_rules = _blocking(rules.get_rules)
    list_changes = _iterating(rules.list_changes)

    import_log = _blocking(log.import_log)
    export_log = _iterating(log.export_log)

    list_action_results = _iterating(reports.list_action_results)
    get_statistics = _blocking(reports.get_statistics)
    get_feature_effects = _blocking(reports.get_feature_effects)
    get_decision = _blocking(past_decisions.get_decision)
    list_decisions = _iterating(past_decisions.list_decisions)

    search = _blocking(lookups.search)
    get_visitor = _blocking(lookups.get_visitor)
    get_action = _blocking(lookups.get_action)
    count_events = _blocking(lookups.count_events)
    get_coverage = _blocking(lookups.get_coverage)

    get_caller = _blocking(callers.get_caller)

    def check_health(self) -> None:
        """Raises unless the server, or one of the replicas, is serving."""
        _finish(self._check_health())

    def close(self) -> None:
        """End the connection, and any calls still on it."""
        _finish(self._close())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
