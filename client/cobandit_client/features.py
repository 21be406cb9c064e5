"""Named features, to and from the wire."""

import math
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cobandit.integers import EXACT_BELOW, plain_value, write_integer
from cobandit.v1 import values_pb2
from cobandit_client.errors import mistyped
from cobandit_client.values import NUMBERS, array, is_whole, number, text, texts

Vector = Sequence[float] | NDArray[Any]
# A number, a flag, a category, tags or an embedding. None is a missing value.
FeatureValue = float | bool | str | np.generic | Collection[str] | Vector | None
Features = Mapping[str, FeatureValue]
FeatureMap = Mapping[str, values_pb2.Feature]


def write_context(messages: FeatureMap, context: Features | None) -> None:
    if isinstance(context, (dict, Mapping)):
        write_features(messages, context)
    elif context is not None:
        raise mistyped("context", "a mapping", context)


def write_features(messages: FeatureMap, features: Features) -> None:
    value: Any
    for name, value in features.items():
        # Most features are of a plain type, which protobuf checks faster than Python can.
        kind = type(value)
        try:
            if kind is float or (kind is int and -EXACT_BELOW < value < EXACT_BELOW):
                messages[name].number = value
            elif kind is str:
                messages[name].category = value
            elif kind is bool:
                messages[name].flag = value
            elif kind is list and value and type(value[0]) is str:
                messages[name].tags.values.extend(value)
            elif value is not None:
                _write_feature(messages, name, value)
        except (OverflowError, SystemError, TypeError, ValueError):
            # The checked way finds the words for what is wrong.
            _write_feature(messages, text("a feature's name", name), value)


def _write_feature(messages: FeatureMap, name: str, value: object) -> None:
    field = f"feature {name!r}"
    if isinstance(value, bool | np.bool_):
        messages[name].flag = bool(value)
    elif isinstance(value, str):
        messages[name].category = text(field, value)
    elif isinstance(value, list | tuple | set | frozenset) or (
        isinstance(value, np.ndarray) and value.ndim == 1
    ):
        # An empty list could be tags or an embedding, so it is left as a missing value.
        if len(value) and isinstance(next(iter(value)), str):
            messages[name].tags.values.extend(texts(field, value))
        elif len(value):
            messages[name].embedding.values.extend(array(field, value, axes=1).tolist())
    elif isinstance(value, NUMBERS):
        messages[name].number = number(field, value)
        if is_whole(value) or (isinstance(value, Decimal) and _has_no_fraction(value)):
            write_integer(messages[name], int(value))
    else:
        raise mistyped(field, "a number, a bool, text, or a list of texts or of numbers", value)


def _has_no_fraction(value: Decimal) -> bool:
    """Database drivers give a NUMERIC column of ids as these."""
    return math.isfinite(value) and value == value.to_integral_value()


def read_features(messages: FeatureMap) -> dict[str, FeatureValue]:
    return {name: plain_value(messages[name]) for name in sorted(messages)}
