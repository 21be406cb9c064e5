"""Cutting a stream into calls that the server takes, and that memory holds."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from typing import TypeVar

Item = TypeVar("Item")

_MOST_ITEMS = 1000
_MOST_VALUES = 200_000


def batches(items: Iterable[Item], size: Callable[[Item], int]) -> Iterator[list[Item]]:
    batch: list[Item] = []
    values = 0
    for item in items:
        batch.append(item)
        values += size(item)
        if len(batch) == _MOST_ITEMS or values >= _MOST_VALUES:
            yield batch
            batch, values = [], 0
    if batch:
        yield batch


def count_values(features: object) -> int:
    """In a vector, or in named features."""
    if isinstance(features, Mapping):
        return sum(len(value) if isinstance(value, list) else 1 for value in features.values())
    return len(features) if isinstance(features, Sized) else 0
