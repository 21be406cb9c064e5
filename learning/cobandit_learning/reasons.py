"""Why a policy expects more of one candidate than of the others."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from cobandit_learning.arrays import Vector
from cobandit_learning.features.texts import folded
from cobandit_learning.features.values import Action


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
    """The feature for a name. All entries of an embedding count as one feature."""
    field = f"{prefix}{name[0]}"
    is_category = len(name) == 2 and isinstance(name[1], str)
    return Feature(field, f"{field}={name[1]}" if is_category else field)


def of_both(first: Feature, second: Feature) -> Feature:
    """Two of a visitor's features that matter together."""
    return Feature(f"{first.name} and {second.name}", f"{first.label} and {second.label}")


def of_signal(name: str) -> Feature:
    """What visitors' events say of the action."""
    return Feature(f"signal: {name}", f"signal: {name}")


def of_place(place: int) -> Feature:
    """The feature at this index of a campaign's vectors."""
    return Feature(f"x[{place}]", f"x[{place}]")


def in_terms_of(action: Action, effects: Mapping[Pair, float]) -> dict[Pair, float]:
    """Credits the effects of a category's other values to the value that this action has."""
    own: dict[str, set[Feature]] = defaultdict(set)
    for feature in [*map(of_name, action.named.names), *[of_id(action.id)] * bool(action.id)]:
        own[folded(feature.name)].add(feature)
    found: dict[Pair, float] = defaultdict(float)
    for (*visitor, feature), effect in effects.items():
        is_category = feature.name and feature.label != feature.name
        instead = own[folded(feature.name)]
        if is_category and folded(feature.label) not in [folded(each.label) for each in instead]:
            feature = (
                min(instead) if len(instead) == 1 else feature._replace(label=f"no {feature.label}")
            )
        found[*visitor, feature] += effect
    return found
