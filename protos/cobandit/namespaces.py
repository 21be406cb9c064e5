"""Nested features as Vowpal Wabbit's JSON and Azure Personalizer have them, under flat names.

Imported logs and live calls both come through here, so that the first apply to the second.
"""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

Json = dict[str, Any]

# Personalizer put these namespaces around the features that its callers sent.
ACTION_WRAPPER, CONTEXT_WRAPPER = "j", "FromUrl"
CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class Repeated(list[Any]):
    """The values of a key that an object has more than once."""


def flat_features(members: Json) -> Json:
    """Named `namespace.feature`. As in Vowpal Wabbit, a name may repeat and its numbers add up."""
    features: Json = {}
    for name, value in _leaves(members, ""):
        if (earlier := features.get(name)) is None:
            features[name] = value
        elif isinstance(value, str) and isinstance(earlier, str | list):
            features[name] = [*([earlier] if isinstance(earlier, str) else earlier), value]
        elif type(value) is type(earlier) or {type(value), type(earlier)} <= {bool, int, float}:
            features[name] = earlier + value
        else:
            features[f"{name}_"] = value  # one name holds one kind of value
    return {name: _as_tags(value) for name, value in features.items()}


def clean(text: str) -> str:
    """Text as it looks: no padding, plain spaces, and one way to write each accent."""
    text = text.strip().rstrip("\0")
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")


def _as_tags(value: Any) -> Any:
    return value.split("|") if isinstance(value, str) and "|" in value else value


def _leaves(members: Json, prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in members.items():
        if key == "_text":
            yield f"{prefix}text", value.split()
        elif key.startswith("_") or value is None:
            continue
        elif isinstance(value, dict | Repeated) or (
            isinstance(value, list) and any(isinstance(part, dict | list) for part in value)
        ):
            is_wrapper = not prefix and key in (ACTION_WRAPPER, CONTEXT_WRAPPER)
            for part in value if isinstance(value, list) else [value]:
                if isinstance(part, dict):
                    yield from _leaves(part, "" if is_wrapper else f"{prefix}{key}.")
                else:
                    yield from _leaves({key: part}, prefix)
        else:
            yield prefix + key or "value", _leaf(value)


def _leaf(value: Any) -> Any:
    if isinstance(value, list):
        return [_leaf(member) for member in value if member is not None]
    return value
