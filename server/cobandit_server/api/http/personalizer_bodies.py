"""From Azure Personalizer's requests to the service's own. Like it, this ignores letter case."""

import secrets
import time
from typing import Any, NamedTuple
from urllib.parse import quote

from cobandit import namespaces
from cobandit.namespaces import ACTION_WRAPPER, CONTEXT_WRAPPER, clean
from cobandit.v1 import decisions_pb2 as pb
from cobandit_server import limits
from cobandit_server.api.http import bodies
from cobandit_server.api.http.from_json import fill_feature, listed, members, mistyped, number, text
from cobandit_server.refusal import invalid, quoted


class Rank(NamedTuple):
    event_id: str
    action_ids: list[str]
    message: pb.SelectActionRequest


def request_id_of(event_id: str) -> str:
    """As an import of Personalizer's log has it."""
    if not event_id:
        raise invalid("eventId must not be empty")
    return quote(event_id, safe="") if "/" in event_id else event_id


def rank(body: object, task: str) -> Rank:
    given = _members(body, "")
    asked = _rank(given, task, [])
    asked.message.exclude.extend(_texts(given, "excludedActions"))
    asked.message.explain = True
    return asked


def rank_slots(body: object, task: str) -> Rank:
    given = _members(body, "")
    slots = [_members(each, "each of slots") for each in _list(given, "slots", required=True)]
    limits.SLOTS.check("slots", len(slots))
    baselines = [_text(slot, "baselineAction") for slot in slots]
    asked = _rank(given, task, baselines)
    for slot, baseline in zip(slots, baselines, strict=True):
        added = asked.message.named_slots.add(
            id=_text(slot, "id"), exclude=_texts(slot, "excludedActions")
        )
        if (
            baseline not in asked.action_ids
            or baseline in added.exclude
            or baselines.count(baseline) > 1
        ):
            rule = "be one of the actions, not be excluded there, and be no other slot's"
            raise invalid(f"the baselineAction of slot {quoted(added.id)} must {rule}")
    return asked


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
        message.requests[-1].slot_id = _text(_members(each, ""), "slotId")
    return message


def _rank(given: dict[str, Any], task: str, baselines: list[str]) -> Rank:
    event_id = given.get("eventid")
    # Ids that grow with time keep the log's index compact.
    event_id = (
        f"{time.time_ns():016x}{secrets.token_hex(8)}"
        if event_id is None
        else text(event_id, "eventId")
    )
    if not isinstance(deferred := given.get("deferactivation") or False, bool):
        raise mistyped("deferActivation", "true or false", deferred)
    message = pb.SelectActionRequest(
        task=task, request_id=request_id_of(event_id), deferred=deferred
    )
    _fill(message.context, CONTEXT_WRAPPER, given, "contextFeatures")
    actions = [_members(each, "each of actions") for each in _list(given, "actions", required=True)]
    limits.CANDIDATES.check("actions", len(actions))
    ids, places = (
        [_text(each, "id") for each in actions],
        {id_: n for n, id_ in enumerate(baselines)},
    )
    # The caller's own order is what shadow mode and a holdout on `first` serve.
    for n in sorted(range(len(ids)), key=lambda n: places.get(ids[n], len(baselines))):
        _fill(
            message.candidates.add(action_id=ids[n]).features,
            ACTION_WRAPPER,
            actions[n],
            "features",
        )
    return Rank(event_id, ids, message)


def _fill(features: Any, wrapper: str, given: dict[str, Any], field: str) -> None:
    groups = [members(each, f"each of {field}") for each in _list(given, field)]
    bodies.check_depth(groups)
    try:
        flat = namespaces.flat_features({wrapper: groups or None})
    except (AttributeError, OverflowError, TypeError, UnicodeError):
        raise invalid(
            f"{field} must be objects of numbers, flags, text and lists of one kind"
        ) from None
    for name, value in flat.items():
        # As the reader of files takes text.
        if isinstance(value, str):
            value = clean(value)
        if isinstance(value, list):
            value = [clean(each) if isinstance(each, str) else each for each in value]
        fill_feature(features[clean(text(name, field))], value, f"{field}[{quoted(name)}]")


def _members(value: object, where: str) -> dict[str, Any]:
    return {name.lower(): each for name, each in members(value, where).items()}


def _list(given: dict[str, Any], field: str, *, required: bool = False) -> list[Any]:
    found = [] if (value := given.get(field.lower())) is None else listed(value, field)
    if required and not found:
        raise invalid(f"{field} is required")
    return found


def _texts(given: dict[str, Any], field: str) -> list[str]:
    return [text(each, f"each of {field}") for each in _list(given, field)]


def _text(given: dict[str, Any], field: str) -> str:
    if (value := given.get(field.lower())) in (None, ""):
        raise invalid(f"{field} is required")
    return text(value, field)


def _number(value: object) -> float:
    """Personalizer also took a number in quotes."""
    if value is None:
        raise invalid("value is required")
    try:
        return float(value) if isinstance(value, str) else number(value, "value")
    except ValueError:
        raise mistyped("value", "a number", value) from None
