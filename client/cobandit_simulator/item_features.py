"""Items' named features as standardised vectors, which policies without scaling need."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cobandit_files import Value
from cobandit_simulator.world import Floats

MOST_LABELS = 100  # a task has only so many rounds in which to learn them
_FEWEST_TITLES = 50

_logger = logging.getLogger(__name__)


def item_vectors(items: Sequence[Mapping[str, Value]]) -> Floats:
    """A row for each item: a constant, its numbers, and a 0 or 1 for each common label."""
    return np.column_stack([np.ones(len(items)), *_number_columns(items), _label_columns(items)])


def _number_columns(items: Sequence[Mapping[str, Value]]) -> Iterator[Floats]:
    """Each number or embedding, centred and with a mean squared length of 1. Missing is 0."""
    features: dict[str, dict[int, Value]] = {}
    for row, item in enumerate(items):
        for name, value in item.items():
            if _is_numeric(value):
                features.setdefault(name, {})[row] = value
    for given in features.values():
        values = np.array(list(given.values()), dtype=float).reshape(len(given), -1)
        if np.ptp(values, axis=0).any():
            values /= np.abs(values).max()  # so that squares cannot overflow
            values -= values.mean(axis=0)
            columns = np.zeros((len(items), values.shape[1]))
            columns[list(given)] = values / np.sqrt((values**2).sum(axis=1).mean())
            yield columns


def _is_numeric(value: Value) -> bool:
    first = value[0] if isinstance(value, Sequence) and value else value
    return type(first) in (float, int)


def _labels(item: Mapping[str, Value]) -> Iterator[tuple[str, object]]:
    for name, value in item.items():
        if value is True or isinstance(value, str):
            yield name, value
        elif isinstance(value, Sequence) and not _is_numeric(value):
            yield from ((name, tag) for tag in value)


def _titles(items: Sequence[Mapping[str, Value]]) -> set[str]:
    """The names of texts that would only tell one item from the rest."""
    texts = {(n, v) for item in items for n, v in item.items() if isinstance(v, str) and " " in v}
    distinct = Counter(name for name, _ in texts)
    return {name for name, size in distinct.items() if size >= max(_FEWEST_TITLES, len(items) / 2)}


def _label_columns(items: Sequence[Mapping[str, Value]]) -> Floats:
    """Categories, tags and flags."""
    titles = _titles(items)
    counts = Counter(label for item in items for label in _labels(item) if label[0] not in titles)
    places = {label: place for place, (label, _) in enumerate(counts.most_common(MOST_LABELS))}
    if len(counts) > len(places):
        _logger.warning(
            "using the %d commonest of the items' %d categories and tags", len(places), len(counts)
        )
    columns = np.zeros((len(items), len(places)))
    for row, item in zip(columns, items, strict=True):
        row[[places[label] for label in _labels(item) if label in places]] = 1
    return columns
