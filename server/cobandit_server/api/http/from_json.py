"""From plain JSON to a request's message. What the values mean is for the handlers to check."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from difflib import get_close_matches
from typing import Any

import numpy as np
from google.protobuf.descriptor import FieldDescriptor

from cobandit.filters import FilterError, write_filter
from cobandit.integers import write_integer
from cobandit_server.refusal import RefusalError, invalid, quoted

_KINDS = {
    type(None): "null",
    bool: "true or false",
    int: "a number",
    float: "a number",
    str: "text",
    list: "a list",
    dict: "an object",
}
_NUMBERS = {int, float}
_SLOT = re.compile("0|[1-9][0-9]{0,8}")  # one spelling, or two keys could be one slot


def fill(message: Any, value: object, where: str = "") -> None:
    """A member that is null is left unset."""
    if special := _SPECIAL.get(message.DESCRIPTOR.name):
        special(message, value, where)
    else:
        _fill_members(message, value, where)


def fill_feature(feature: Any, value: object, where: str) -> None:
    if isinstance(value, bool):
        feature.flag = value
    elif isinstance(value, str):
        feature.category = text(value, where)
    elif isinstance(value, list):
        if value and isinstance(value[0], str):
            feature.tags.values.extend([text(each, where) for each in value])
        elif value:
            feature.embedding.values.extend(_numbers(value, where))
    elif isinstance(value, dict):
        raise mistyped(where, "a number, true or false, text or a list", value)
    elif value is not None:
        feature.number = number(value, where)
        if isinstance(value, int):
            write_integer(feature, value)


def text(value: object, where: str) -> str:
    """Ids are often whole numbers in the caller's own database."""
    if type(value) is int:
        return str(value)
    if not isinstance(value, str):
        raise mistyped(where, "text", value)
    if not value.isascii():
        try:
            value.encode()
        except UnicodeEncodeError:
            raise invalid(f"{where} is not valid Unicode") from None
    return value


def number(value: Any, where: str) -> float:
    if type(value) not in _NUMBERS:
        raise mistyped(where, "a number", value)
    try:
        return float(value)
    except OverflowError:
        raise invalid(f"{where} does not fit a 64-bit float") from None


def listed(value: object, where: str) -> list[Any]:
    if not isinstance(value, list):
        raise mistyped(where, "a list", value)
    return value


def members(value: object, where: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise mistyped(where or "the body", "an object", value)
    return value


def mistyped(where: str, wanted: str, value: object) -> RefusalError:
    return invalid(f"{where} must be {wanted}, not {_KINDS[type(value)]}")


def _fill_members(message: Any, value: object, where: str) -> None:
    fields = message.DESCRIPTOR.fields_by_name
    for name, member in members(value, where).items():
        if name not in fields:
            near = "".join(
                f"; did you mean {n}?" for n in get_close_matches(name[:80], list(fields), 1)
            )
            raise invalid(f"{where or 'the request'} has no field {quoted(name)}{near}")
        if member is None:
            continue
        group = fields[name].containing_oneof
        if group and (other := message.WhichOneof(group.name)):
            raise invalid(f"{other} and {name} exclude each other")
        _set(message, fields[name], member, f"{where}.{name}" if where else name)


def _set(message: Any, field: Any, value: object, where: str) -> None:
    kind, target = field.message_type, getattr(message, field.name)
    if kind is None and not field.is_repeated:
        setattr(message, field.name, _scalar(field, value, where))
    elif kind is None and field.type == field.TYPE_STRING:
        target.extend([text(each, where) for each in listed(value, where)])
    elif kind is None:
        target.extend([_scalar(field, each, where) for each in listed(value, where)])
    elif kind.GetOptions().map_entry:
        _fill_map(target, kind.fields_by_name, value, where)
    elif field.name == "filter":
        _fill_filter(target, value, where)
    elif field.is_repeated:
        for n, each in enumerate(listed(value, where)):
            fill(target.add(), each, f"{where}[{n}]")
    else:
        target.SetInParent()
        fill(target, value, where)


def _fill_map(target: Any, entry: Any, value: object, where: str) -> None:
    for name, each in members(value, where).items():
        key, place = text(name, where), f"{where}[{quoted(name)}]"
        if entry["value"].message_type:
            fill_feature(target[key], each, place)
        elif entry["key"].type == FieldDescriptor.TYPE_STRING:
            target[key] = _scalar(entry["value"], each, place)
        elif _SLOT.fullmatch(key):
            target[int(key)] = _scalar(entry["value"], each, place)
        else:
            raise invalid(f"{where}: a slot is a whole number from 0, not {quoted(key)}")


def _fill_filter(message: Any, value: object, where: str) -> None:
    try:
        write_filter(message, members(value, where))
    except FilterError as error:
        raise invalid(f"{where} {error}") from None


def _scalar(field: Any, value: Any, where: str) -> object:
    match field.type:
        case FieldDescriptor.TYPE_STRING:
            return text(value, where)
        case FieldDescriptor.TYPE_DOUBLE:
            # A click is often a flag in the caller's own code.
            return (
                float(value)
                if type(value) is bool and field.name == "reward"
                else number(value, where)
            )
        case FieldDescriptor.TYPE_BOOL:
            if not isinstance(value, bool):
                raise mistyped(where, "true or false", value)
            return value
        case FieldDescriptor.TYPE_ENUM:
            numbers = {word: n for n, word in enum_words(field.enum_type).items()}
            if not (isinstance(value, str) and value in numbers):
                raise invalid(f"{where} must be one of {', '.join(numbers)}")
            return numbers[value]
    end = 2**64 if field.type == FieldDescriptor.TYPE_UINT64 else 2**32
    if type(value) not in _NUMBERS or not 0 <= value < end or value != int(value):
        raise invalid(f"{where} must be a whole number from 0 to {end - 1}")
    return int(value)


def enum_words(enum: Any) -> dict[int, str]:
    """PHASE_WARMUP is "warmup"."""
    return {
        each.number: each.name.rpartition("_")[2].lower() for each in enum.values if each.number
    }


def _numbers(values: object, where: str) -> list[float]:
    return [each if type(each) is float else number(each, where) for each in listed(values, where)]


def _fill_candidate(message: Any, value: object, where: str) -> None:
    if type(value) in (str, int):
        message.action_id = text(value, where)
        return
    if isinstance(value, dict) and isinstance(value.get("features"), list):
        value = {"vector" if name == "features" else name: each for name, each in value.items()}
    _fill_members(message, value, where)


def _fill_selection(message: Any, value: object, where: str) -> None:
    _fill_members(message, value, where)
    given = members(value, where)
    if given.get("candidates") and given.get("fill_from_catalogue") is None:
        message.fill_from_catalogue = not all(isinstance(c, dict) for c in given["candidates"])


def _fill_reward(message: Any, value: object, where: str) -> None:
    _fill_members(message, value, where)
    message.without_slot = members(value, where).get("slot") is None


def _fill_matrix(message: Any, value: object, where: str) -> None:
    rows = [_numbers(row, f"a row of {where}") for row in listed(value, where)]
    if len(set(map(len, rows))) > 1:
        raise invalid(f"the rows of {where} must all be of one length")
    message.rows, message.columns = len(rows), len(rows[0]) if rows else 0
    message.data = np.array(rows, "<f8").tobytes()


def _fill_time(message: Any, value: object, where: str) -> None:
    try:
        time = datetime.fromisoformat(value)  # type: ignore[arg-type]
        message.FromDatetime(time if time.tzinfo else time.replace(tzinfo=UTC))
    except (OverflowError, TypeError, ValueError):
        raise invalid(f"{where} must be a time such as 2026-01-31T12:00:00Z") from None


def _fill_mask(message: Any, value: object, where: str) -> None:
    message.paths.extend([text(each, where) for each in listed(value, where)])


def _fill_event_rewards(message: Any, value: object, where: str) -> None:
    for kind, worth in members(value, where).items():
        convert = text if isinstance(worth, str) else number
        message[text(kind, where)] = convert(worth, f"{where}[{quoted(kind)}]")


_SPECIAL: dict[str, Callable[[Any, object, str], None]] = {
    "Candidate": _fill_candidate,
    "SelectActionRequest": _fill_selection,
    "ReportRewardRequest": _fill_reward,
    "Matrix": _fill_matrix,
    "Timestamp": _fill_time,
    "FieldMask": _fill_mask,
    "Struct": _fill_event_rewards,
}
