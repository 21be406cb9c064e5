"""A campaign's settings, to and from the wire."""

from collections.abc import Mapping
from datetime import timedelta
from difflib import get_close_matches
from typing import TypedDict, cast

from google.protobuf.descriptor import FieldDescriptor

from cobandit.v1 import campaigns_pb2
from cobandit_client.errors import invalid, mistyped
from cobandit_client.values import count, number, text


class Settings(TypedDict, total=False):
    """`Settings` in campaigns.proto explains each. Durations are seconds or a `timedelta`."""

    policy: str | None
    dimension: int | None
    max_dimension: int | None
    seed: int | None
    exploration: float | None
    max_rank: int | None
    ridge: float | None
    rank: int | None
    tasks: int | None
    warmup_rounds: int | None
    horizon: int | None
    noise: float | None
    weight_bound: float | None
    feature_bound: float | None
    truncation: float | None
    failure_probability: float | None
    subspace_error: float | None
    ellipsoid: str | None
    radius: str | None
    reward_window: float | timedelta | None
    default_reward: float | None
    ignore_silence: bool | None
    aggregation: str | None
    half_life: float | timedelta | None
    holdout: float | None
    holdout_choice: str | None
    retention: float | timedelta | None
    shadow: bool | None
    event_rewards: Mapping[str, float | str] | None
    shared_visitors: bool | None


_DURATIONS = ("reward_window", "half_life", "retention")
_FIELDS = campaigns_pb2.Settings.DESCRIPTOR.fields_by_name


def write_settings(message: campaigns_pb2.Settings, settings: Mapping[str, object]) -> None:
    """Those that are None are left unset."""
    for name, value in settings.items():
        if name not in _FIELDS:
            hints = [f"; did you mean {near}?" for near in get_close_matches(name, _FIELDS, n=1)]
            raise invalid(f"there is no setting called {name!r}{''.join(hints)}")
        if name == "event_rewards" and value is not None:
            message.event_rewards.SetInParent()
            message.event_rewards.update(_event_rewards(value))
        elif value is not None:
            setattr(message, name, _checked(name, value))


def _event_rewards(given: object) -> dict[str, float | str]:
    if not isinstance(given, Mapping):
        raise mistyped("event_rewards", 'a mapping such as {"purchase": 5}', given)
    return {
        text("a kind in event_rewards", kind): (text if isinstance(worth, str) else number)(
            f"event_rewards[{kind!r}]", worth
        )
        for kind, worth in given.items()
    }


def _checked(name: str, value: object) -> str | int | float:
    match _FIELDS[name].type:
        case FieldDescriptor.TYPE_STRING:
            return text(name, value)
        case FieldDescriptor.TYPE_BOOL:
            if not isinstance(value, bool):
                raise mistyped(name, "True or False", value)
            return value
        case FieldDescriptor.TYPE_UINT32:
            return count(name, value)
        case FieldDescriptor.TYPE_UINT64:
            return count(name, value, bits=64)
    if name in _DURATIONS and isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, bool):
        raise mistyped(name, "a number", value)
    return number(name, value)


def read_settings(message: campaigns_pb2.Settings) -> Settings:
    settings = {field.name: value for field, value in message.ListFields()}
    if "event_rewards" in settings:
        settings["event_rewards"] = dict(sorted(message.event_rewards.items()))
    return cast(Settings, settings)
