"""Calls with a status for each item."""

from collections.abc import Awaitable, Callable, Sequence
from typing import Any, TypeVar

from cobandit_server import limits
from cobandit_server.api import large_calls
from cobandit_server.metrics import Metrics
from cobandit_server.refusal import RefusalError

Item = TypeVar("Item")
T = TypeVar("T")


async def each(
    campaign: str,
    field: str,
    requests: Sequence[Any],
    check: Callable[[Any], Item],
    run: Callable[[list[Item]], Awaitable[list[T | RefusalError]]],
) -> list[T | RefusalError]:
    """Runs the items that pass their check, and puts every result in its request's place."""
    limits.BATCH.check(field, len(requests))
    items: list[Item] = []
    refused: dict[int, RefusalError] = {}

    def check_all() -> None:
        for n, request in enumerate(requests):
            try:
                items.append(check(request))
            except RefusalError as refusal:
                refused[n] = RefusalError(*refusal.told())

    await large_calls.converted(campaign, check_all)
    results = await run(items)
    for n, refusal in refused.items():
        results.insert(n, refusal)
    return results


def add_error(results: Any, refusal: RefusalError, method: str, metrics: Metrics) -> None:
    code, message = refusal.told()
    results.add(error={"code": code.value[0], "message": message})
    metrics.item_errors.labels(method, code.name).inc()


def add_counted(
    results: Any, outcomes: list[bool | RefusalError], method: str, metrics: Metrics
) -> None:
    for outcome in outcomes:
        if isinstance(outcome, RefusalError):
            add_error(results, outcome, method, metrics)
        else:
            results.add(counted=outcome)
