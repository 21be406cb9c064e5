"""From Azure Personalizer's requests to the service's own. Like it, this ignores letter case."""

import secrets
import time
from collections.abc import Sequence
from typing import Any, NamedTuple
from urllib.parse import quote

from cobandit import namespaces
from cobandit.namespaces import ACTION_WRAPPER, CONTEXT_WRAPPER, clean
from cobandit.personalizer_ids import MOST_CHARACTERS, fitted
from cobandit.v1 import decisions_pb2 as pb
from cobandit_server import inputs, limits
from cobandit_server.api.http import bodies
from cobandit_server.api.http.from_json import fill_feature, listed, members, mistyped, number, text
from cobandit_server.refusal import invalid, quoted

NAMES_TO_BODY = 20  # how many times as long a call's flat names may be, beyond one action's limit


class Rank(NamedTuple):
    """The ids are the caller's own."""

    event_id: str
    action_ids: dict[str, str]  # by those in the message
    message: pb.SelectActionRequest
    slot_ids: Sequence[str] = ()


def request_id_of(event_id: str) -> str:
    """As an import of Personalizer's log has it."""
    if not event_id:
        raise invalid("eventId must not be empty")
    _check_length("eventId", event_id)
    return fitted(quote(event_id, safe="") if "/" in event_id else event_id)


def rank(body: object, size: int, task: str) -> Rank:
    """`size` is the body's, in bytes."""
    given = _members(body, "")
    asked = _rank(given, size, task, [])
    asked.message.exclude.extend(_excluded(given))
    asked.message.explain = True
    return asked


def rank_slots(body: object, size: int, task: str) -> Rank:
    given = _members(body, "")
    slots = [_members(each, "each of slots") for each in _list(given, "slots", required=True)]
    limits.SLOTS.check("slots", len(slots))
    baselines = [fitted(_id(slot, "baselineAction")) for slot in slots]
    asked, ids = _rank(given, size, task, baselines), [_id(slot, "id") for slot in slots]
    for slot, id_, baseline in zip(slots, ids, baselines, strict=True):
        added = asked.message.named_slots.add(id=fitted(id_), exclude=_excluded(slot))
        if (
            baseline not in asked.action_ids
            or baseline in added.exclude
            or baselines.count(baseline) > 1
        ):
            rule = "be one of the actions, not be excluded there, and be no other slot's"
            raise invalid(f"the baselineAction of slot {quoted(added.id)} must {rule}")
    return asked._replace(slot_ids=ids)


def reward(body: object, decision_id: str, reward_id: str) -> pb.ReportRewardRequest:
    value = _members(body, "").get("value")
    return pb.ReportRewardRequest(
        decision_id=decision_id, reward=_number(value), reward_id=reward_id
    )


def slot_rewards(body: object, decision_id: str, reward_id: str) -> pb.ReportRewardsRequest:
    message, rewards = pb.ReportRewardsRequest(), _list(_members(body, ""), "reward", required=True)
    limits.BATCH.check("reward", len(rewards))
    for n, each in enumerate(rewards):
        message.requests.append(reward(each, decision_id, f"{reward_id}-{n}"))
        message.requests[-1].slot_id = fitted(_id(_members(each, ""), "slotId"))
    return message


def _rank(given: dict[str, Any], size: int, task: str, baselines: list[str]) -> Rank:
    event_id = given.get("eventid")
    # Ids that grow with time keep the log's index compact.
    event_id = (
        f"{time.time_ns():016x}{secrets.token_hex(8)}"
        if event_id is None
        else text(event_id, "eventId")
    )
    inputs.new_name("eventId", event_id)
    if not isinstance(deferred := given.get("deferactivation") or False, bool):
        raise mistyped("deferActivation", "true or false", deferred)
    message = pb.SelectActionRequest(
        task=task, request_id=request_id_of(event_id), deferred=deferred
    )
    room = min(limits.FEATURE_BYTES.most + NAMES_TO_BODY * size, limits.MESSAGE_BYTES)
    names = limits.Limit(room, "characters of names with their namespaces, in a body of this size")
    length = _fill(message.context, CONTEXT_WRAPPER, given, "contextFeatures")
    actions = [_members(each, "each of actions") for each in _list(given, "actions", required=True)]
    limits.CANDIDATES.check("actions", len(actions))
    own_ids = [_id(each, "id") for each in actions]
    ids, places = list(map(fitted, own_ids)), {id_: n for n, id_ in enumerate(baselines)}
    # The caller's own order is what shadow mode and a holdout on `first` serve.
    for n in sorted(range(len(ids)), key=lambda n: places.get(ids[n], len(baselines))):
        features = message.candidates.add(action_id=ids[n]).features
        length += _fill(features, ACTION_WRAPPER, actions[n], "features")
        names.check("features", length)
    return Rank(event_id, dict(zip(ids, own_ids, strict=True)), message)


def _fill(features: Any, wrapper: str, given: dict[str, Any], field: str) -> int:
    """Gives the length of all their names."""
    groups = [members(each, f"each of {field}") for each in _list(given, field)]
    bodies.check_depth(groups)
    try:
        flat = namespaces.flat_features({wrapper: groups or None})
    except namespaces.LongNamesError as error:
        raise invalid(f"{field}: {error}") from None
    except (AttributeError, OverflowError, TypeError, UnicodeError):
        raise invalid(
            f"{field} must be objects of numbers, flags, text and lists of one kind"
        ) from None
    limits.FEATURES.check(field, len(flat))
    for name, value in flat.items():
        # As the reader of files takes text.
        if isinstance(value, str):
            value = clean(value)
        if isinstance(value, list):
            value = [clean(each) if isinstance(each, str) else each for each in value]
        fill_feature(features[clean(text(name, field))], value, f"{field}[{quoted(name)}]")
    return sum(map(len, flat))


def _members(value: object, where: str) -> dict[str, Any]:
    return {name.lower(): each for name, each in members(value, where).items()}


def _list(given: dict[str, Any], field: str, *, required: bool = False) -> list[Any]:
    found = [] if (value := given.get(field.lower())) is None else listed(value, field)
    if required and not found:
        raise invalid(f"{field} is required")
    return found


def _excluded(given: dict[str, Any]) -> list[str]:
    field = "excludedActions"
    return [fitted(text(each, f"each of {field}")) for each in _list(given, field)]


def _id(given: dict[str, Any], field: str) -> str:
    if (value := given.get(field.lower())) in (None, ""):
        raise invalid(f"{field} is required")
    _check_length(field, id_ := text(value, field))
    return id_


def _check_length(field: str, id_: str) -> None:
    if len(id_) > MOST_CHARACTERS:
        raise invalid(f"{field} is over the limit of {MOST_CHARACTERS} characters")


def _number(value: object) -> float:
    """Personalizer also took a number in quotes."""
    if value is None:
        raise invalid("value is required")
    try:
        return float(value) if isinstance(value, str) else number(value, "value")
    except ValueError:
        raise mistyped("value", "a number", value) from None
