"""Why a policy expects more of one candidate than of the others."""

from typing import NamedTuple

from cobandit_learning.arrays import Vector


class Feature(NamedTuple):
    name: str  # such as `context.weather`
    label: str  # such as `context.weather=snow`


# An action's feature alone, or after one of the visitor's.
Pair = tuple[Feature, ...]

UNCERTAINTY: Pair = (Feature("", "(uncertainty)"),)


class Reasons(NamedTuple):
    """The effects add up to the candidate's expected reward less the mean of the others'."""

    expected: Vector  # for each candidate
    effects: dict[Pair, float]


def of_id(action_id: str) -> Feature:
    return Feature("action id", f"id:{action_id}")


def of_name(name: tuple[object, ...], prefix: str = "") -> Feature:
    """All places of an embedding count as one feature."""
    field = f"{prefix}{name[0]}"
    is_category = len(name) == 2 and isinstance(name[1], str)
    return Feature(field, f"{field}={name[1]}" if is_category else field)


def of_place(place: int) -> Feature:
    """In a campaign's vectors."""
    return Feature(f"x[{place}]", f"x[{place}]")
