"""Nested features as Vowpal Wabbit's JSON and Azure Personalizer have them, under flat names.

Imported logs and live calls both come through here, so that the first apply to the second.
"""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

from cobandit.limits import FEATURE_BYTES

Json = dict[str, Any]

# Personalizer put these namespaces around the features that its callers sent.
ACTION_WRAPPER, CONTEXT_WRAPPER = "j", "FromUrl"
CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class Repeated(list[Any]):
    """The values of a key that an object has more than once."""


class LongNamesError(ValueError):
    """Each name repeats its namespace, so a short text can stand for very long names."""


def flat_features(members: Json) -> Json:
    """Named `namespace.feature`. As in Vowpal Wabbit, a name may repeat and its numbers add up."""
    features: Json = {}
    room = FEATURE_BYTES
    for name, value in _flattened(members, ""):
        if (room := room - len(name)) < 0:
            raise LongNamesError(
                f"with their namespaces, the names are over the limit of {FEATURE_BYTES:,} bytes"
            )
        if value is None:
            continue
        if (earlier := features.get(name)) is None:
            features[name] = value
        elif isinstance(value, str) and isinstance(earlier, str):
            features[name] = [earlier, value]
        elif isinstance(value, str) and isinstance(earlier, list):
            earlier.append(value)
        elif type(value) is type(earlier) or {type(value), type(earlier)} <= {bool, int, float}:
            features[name] += value
        else:
            features[f"{name}_"] = value  # one name holds one kind of value
    return {name: _as_tags(value) for name, value in features.items()}


def clean(text: str) -> str:
    """Text as it looks: no padding, plain spaces, and one way to write each accent."""
    text = text.strip().rstrip("\0")
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")


def _as_tags(value: Any) -> Any:
    return value.split("|") if isinstance(value, str) and "|" in value else value


def _flattened(members: Json, prefix: str) -> Iterator[tuple[str, Any]]:
    """Every name that it makes, with its value. A namespace's is None."""
    for key, value in members.items():
        if key == "_text":
            yield f"{prefix}text", value.split()
        elif key.startswith("_") or value is None:
            continue
        elif isinstance(value, dict | Repeated) or (
            isinstance(value, list) and any(isinstance(part, dict | list) for part in value)
        ):
            is_wrapper = not prefix and key in (ACTION_WRAPPER, CONTEXT_WRAPPER)
            inner = "" if is_wrapper else f"{prefix}{key}."
            yield inner, None
            for part in value if isinstance(value, list) else [value]:
                if isinstance(part, dict):
                    yield from _flattened(part, inner)
                else:
                    yield from _flattened({key: part}, prefix)
        else:
            yield prefix + key or "value", _leaf(value)


def _leaf(value: Any) -> Any:
    if isinstance(value, list):
        return [_leaf(member) for member in value if member is not None]
    return value
