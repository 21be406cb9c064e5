"""Whole numbers in a `Feature`, with all their digits."""

import re

from cobandit.v1.values_pb2 import Feature

EXACT_BELOW = 2**53  # from here on, neighbours share a double
DIGITS = re.compile(r"0|-?[1-9][0-9]{0,308}")  # no longer one fits a double


def write_integer(feature: Feature, value: int) -> None:
    """Raises OverflowError if no double is near it."""
    feature.number = float(value)
    if abs(value) >= EXACT_BELOW:
        feature.integer = str(value)


def plain_value(feature: Feature) -> float | str | list[str] | list[float] | None:
    """A number is an int if it is whole and all its digits are known."""
    if feature.integer:
        return int(feature.integer)
    kind = feature.WhichOneof("value")
    if kind is None:
        return None
    value = getattr(feature, kind)
    if kind == "number" and value.is_integer() and abs(value) < EXACT_BELOW:
        return int(value)
    return list(value.values) if kind in ("tags", "embedding") else value
