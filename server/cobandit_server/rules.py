"""From rules as plain JSON values to checked ones. A value is only ever compared."""

import json
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from cobandit_learning.features import filters
from cobandit_learning.features.columns import Value
from cobandit_learning.features.filters import Among, Compared, Exists, Filter, Joined
from cobandit_learning.lists.rules import Rules
from cobandit_server import inputs, limits
from cobandit_server.refusal import RefusalError, invalid, quoted

_OPERATORS = "$eq", "$ne", *filters.ORDERINGS, "$in", "$nin", "$exists"
_KINDS = {type(None): "null", bool: "a flag", str: "text", list: "a list", dict: "an object"}


def checked(plain: Mapping[str, Any]) -> Rules | None:
    """None if there are none. Slots are text, as in JSON."""
    if not (plain := {name: value for name, value in plain.items() if value}):
        return None
    texts = {name: as_json(value) for name, value in plain.items()}
    found = _filter(plain["filter"], "filter") if "filter" in plain else None
    max_per = {_feature("max_per", n): most for n, most in plain.get("max_per", {}).items()}
    limits.CAPS.check("max_per", len(max_per))
    for name, most in max_per.items():
        if most < 1:
            raise invalid(f"max_per[{quoted(name)}] must be at least 1")
    conditions = len(list(filters.conditions(found))) if found else 0
    limits.CONDITIONS.check("filter", conditions)
    kinds, ids = (
        frozenset(inputs.name(f"each of {name}", each) for each in plain.get(name, ()))
        for name in ("exclude_had", "exclude")
    )
    pins = _pins(plain.get("pins", {}))
    return Rules(texts, found, pins, max_per, kinds, ids, conditions + len(max_per))


def as_json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, sort_keys=True)


def _pins(given: Mapping[str, str]) -> dict[int, str]:
    pins = {int(slot): inputs.name(f"pins[{slot}]", id_) for slot, id_ in given.items()}
    limits.SLOTS.check("pins", max(pins, default=0) + 1)
    for id_ in pins.values():
        if len(slots := [slot for slot, other in pins.items() if other == id_]) > 1:
            raise invalid(f"pins: {quoted(id_)} is in slot {min(slots)} and in slot {max(slots)}")
    return dict(sorted(pins.items()))


def _filter(given: object, where: str) -> Filter:
    if not isinstance(given, dict):
        raise _mistyped(where, "an object", given)
    if not given:
        raise invalid(f"{where} has no condition")
    parts: list[Filter] = []
    for key, value in sorted(given.items()):
        if key in ("$and", "$or"):
            if not (isinstance(value, list) and value):
                raise invalid(f"{where}.{key} must be a list of one or more filters")
            own = [_filter(each, f"{where}.{key}[{n}]") for n, each in enumerate(value)]
            parts.append(Joined(own, needs_all=key == "$and"))
        elif key.startswith("$"):
            raise invalid(f"{where}: {quoted(key)} is not $and, $or or the name of a feature")
        else:
            name, place = _feature(where, key), f"{where}[{quoted(key)}]"
            if not isinstance(value, dict):
                parts.append(Among(name, [_value(value, place)]))
            elif not value:
                raise invalid(f"{place} has no operator")
            else:
                parts += [_condition(name, *each, place) for each in sorted(value.items())]
    return Joined(parts, needs_all=True)


def _condition(feature: str, operator: str, operand: Any, where: str) -> Filter:
    if operator not in _OPERATORS:
        near = get_close_matches(operator[:80], _OPERATORS, 1, cutoff=0.75)
        cure = f"did you mean {near[0]}?" if near else f"there are {', '.join(_OPERATORS)}"
        raise invalid(f"{where}: {quoted(operator)} is not an operator; {cure}")
    where = f"{where}.{operator}"
    if operator == "$exists":
        if not isinstance(operand, bool):
            raise _mistyped(where, "true or false", operand)
        return Exists(feature, operand)
    if operator in filters.ORDERINGS:
        if type(operand) not in (int, float):
            raise _mistyped(where, "a number", operand)
        return Compared(feature, operator, inputs.number(where, operand))
    if operator in ("$eq", "$ne"):
        return Among(feature, [_value(operand, where)], wanted=operator == "$eq")
    if not isinstance(operand, list):
        raise _mistyped(where, "a list", operand)
    values = [_value(each, f"{where}[{n}]") for n, each in enumerate(operand)]
    return Among(feature, values, wanted=operator == "$in")


def _value(given: object, where: str) -> Value:
    if isinstance(given, str):
        return inputs.abridged(given)
    if isinstance(given, int | float):
        return inputs.number(where, given)
    cures = {list: ": $in takes a list", type(None): ": $exists asks for a missing feature"}
    raise _mistyped(where, "text, a number, true or false", given, cures.get(type(given), ""))


def _feature(where: str, name: str) -> str:
    return inputs.name(f"a feature's name in {where}", inputs.abridged(name))


def _mistyped(where: str, wanted: str, given: object, cure: str = "") -> RefusalError:
    return invalid(f"{where} must be {wanted}, not {_KINDS.get(type(given), 'a number')}{cure}")
