"""From the wire to checked values."""

import secrets
import time
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from cobandit.v1 import campaigns_pb2, decisions_pb2, values_pb2
from cobandit_learning.arrays import Matrix
from cobandit_learning.features.values import Candidates
from cobandit_server import codec, inputs, limits
from cobandit_server.api import rule_requests
from cobandit_server.api.access import Caller, denied
from cobandit_server.inputs import DecisionRequest, PastDecision, Report
from cobandit_server.keys import Role
from cobandit_server.refusal import invalid, not_found, quoted


def decision_request(request: Any, caller: Caller, explaining: int = 1) -> DecisionRequest:
    """From a `SelectActionRequest` with its features still encoded."""
    task, request_id = caller.task(request.task), _request_id(request.request_id or new_id())
    if caller.is_public and (request.explain or request.preview):
        raise denied("explain" if request.explain else "preview, which gives reasons")
    if caller.role is Role.READER and not request.preview:
        raise denied("SelectAction, except for a preview")
    sent, ids = _candidates(request)
    context_wire, context = codec.sent_context(request.context[:])
    limits.SLOTS.check("slots", request.slots)
    slot_ids, slot_exclusions = _slots(request) if request.named_slots else ((), ())
    has_rules = request.HasField("filter") or request.pins or request.max_per or request.exclude_had
    return DecisionRequest(
        (request_id, task),
        task,
        sent,
        ids,
        uses_catalogue=sent is None or (request.fill_from_catalogue and sent.matrix is None),
        context=context,
        context_wire=context_wire,
        exclude=frozenset(request.exclude),
        list_length=len(slot_ids) or request.slots,
        slot_ids=slot_ids,
        slot_exclusions=slot_exclusions,
        explaining=explaining * request.explain,
        deferred=request.deferred,
        visitor=request.visitor and inputs.name("visitor", request.visitor),
        viewing=_ids("viewing", request.viewing, limits.VIEWING) if request.viewing else (),
        preview=request.preview,
        rules=rule_requests.of_request(request, caller) if has_rules else None,
        baseline=_ids("baseline", request.baseline, limits.BASELINE) if request.baseline else (),
    )


def candidates_of(field: str, candidates: Sequence[bytes]) -> Candidates:
    limits.CANDIDATES.check(field, len(candidates))
    limits.FEATURE_BYTES.check(field, max(map(len, candidates), default=0))
    checked = Candidates.of(codec.actions(field, candidates))
    _check_distinct(field, checked.ids or [])
    return checked


def report(request: decisions_pb2.ReportRewardRequest, caller: Caller) -> Report:
    if not request.HasField("reward"):
        raise invalid("reward is required")
    reward, regret = inputs.number("reward", request.reward), None
    if request.HasField("regret") and (regret := inputs.number("regret", request.regret)) < 0:
        raise invalid(f"regret cannot be negative, but is {regret}")
    reward_id = request.reward_id and inputs.name("reward_id", request.reward_id)
    if request.slot_id and inputs.name("slot_id", request.slot_id) and request.slot:
        raise invalid("slot and slot_id exclude each other")
    id_ = decision_key(request.decision_id, caller)
    action_id = request.action_id and inputs.name("action_id", request.action_id)
    # On the wire, slot 0 is the same as none.
    is_unnamed = not request.slot and (request.without_slot or request.slot_id or action_id)
    slot = None if is_unnamed else request.slot
    return Report(id_, slot, reward, regret, reward_id, request.slot_id, action_id)


def decision_key(decision_id: str, caller: Caller) -> tuple[str, str]:
    """The request id and the task."""
    if not decision_id:
        raise invalid("decision_id is required")
    task, _, request_id = decision_id.rpartition("/")
    if not (task and request_id):
        raise not_found("decision", decision_id)
    return inputs.name("decision_id", request_id), caller.task(task)


def past_decision(entry: Any, caller: Caller, import_id: str) -> PastDecision:
    """From a `LogEntry` with its features still encoded."""
    task, request_id = caller.task(entry.task), _request_id(entry.request_id)
    wire = b"".join(entry.action)
    limits.FEATURE_BYTES.check("action", len(wire))
    action = codec.action("action", wire)
    context_wire, context = codec.sent_context(entry.context[:])
    limits.SLOTS.check("slot", entry.slot + 1)
    reward = inputs.number("reward", entry.reward) if entry.HasField("reward") else None
    probability = entry.probability if entry.HasField("probability") else None
    if probability is not None and not 0 < probability <= 1:
        raise invalid(f"probability must be above 0 and at most 1, not {probability}")
    turn = min(entry.turn, limits.SLOTS.most) if entry.HasField("turn") else None
    return PastDecision(
        (request_id, task),
        entry.slot,
        action,
        context,
        context_wire,
        reward,
        probability,
        time_of(entry),
        import_id,
        entry.pinned,
        turn,
    )


def time_of(message: Any, field: str = "time") -> float | None:
    """In Unix seconds, if it is set."""
    if not message.HasField(field):
        return None
    seconds: float = getattr(message, field).seconds + getattr(message, field).nanos / 1e9
    if seconds < 0:
        raise invalid(f"{field} is before 1970")
    return seconds


def given_settings(settings: campaigns_pb2.Settings) -> dict[str, Any]:
    given = {field.name: value for field, value in settings.ListFields()}
    if "event_rewards" in given:  # as plain values, which a rebuild's plan can hold
        given["event_rewards"] = {
            kind: worth.number_value if worth.HasField("number_value") else worth.string_value
            for kind, worth in settings.event_rewards.fields.items()
        }
    return given


def setting_names(paths: Sequence[str]) -> list[str]:
    for path in paths:
        if path not in campaigns_pb2.Settings.DESCRIPTOR.fields_by_name:
            raise invalid(f"reset: {quoted(path)} is not a setting")
    return list(paths)


def new_id() -> str:
    return f"{time.time_ns():x}{secrets.token_hex(4)}"


def _request_id(text: str) -> str:
    if "/" in text:
        raise invalid(f"request_id {quoted(text)} holds a '/'")
    return inputs.name("request_id", text)


def _matrix(message: values_pb2.Matrix) -> Matrix:
    rows, columns, data = message.rows, message.columns, message.data
    if rows == 0:
        raise invalid("matrix: there are no candidates")
    limits.CANDIDATES.check("matrix", rows)
    if len(data) != 8 * rows * columns:
        raise invalid(f"matrix.data has {len(data)} bytes, not those of {rows} x {columns} float64")
    values = inputs.numbers("matrix: the candidates' features", np.frombuffer(data, "<f8"))
    return values.reshape(rows, columns)


def _candidates(request: Any) -> tuple[Candidates | None, list[str] | None]:
    """Those that were sent, or else the ids of the catalogue's."""
    # A slice is the quickest way to read a repeated field.
    has_matrix, ids, sent = request.HasField("matrix"), request.action_ids[:], request.candidates[:]
    ways = bool(sent) + (has_matrix or bool(ids)) + request.whole_catalogue
    if ways == 0:
        raise invalid("candidates: there are none; send some, or name actions of the catalogue")
    if ways > 1:
        raise invalid("candidates, matrix or action_ids, and whole_catalogue exclude each other")
    if ids:
        limits.CANDIDATES.check("action_ids", len(ids))
        inputs.names("action_ids", ids)
        _check_distinct("action_ids", ids)
    if not has_matrix:
        return (candidates_of("candidates", sent), None) if sent else (None, ids or None)
    matrix = _matrix(request.matrix)
    if ids and len(ids) != len(matrix):
        raise invalid(f"action_ids has {len(ids)} ids for {len(matrix)} rows of matrix")
    return Candidates(ids or None, matrix), None


def _ids(field: str, ids: Sequence[str], limit: limits.Limit) -> list[str]:
    limit.check(field, len(ids))
    return [inputs.name(f"each of {field}", id_) for id_ in dict.fromkeys(ids)]


def _slots(request: Any) -> tuple[list[str], list[frozenset[str]]]:
    """Their ids, and their exclusions if any has some."""
    slots = request.named_slots
    if request.slots not in (0, len(slots)):
        raise invalid(f"slots is {request.slots}, but there are {len(slots)} named_slots")
    limits.SLOTS.check("named_slots", len(slots))
    ids, exclusions = [slot.id for slot in slots], [frozenset(slot.exclude) for slot in slots]
    inputs.names("named_slots", ids)
    if repeated := [id_ for id_, count in Counter(ids).items() if id_ and count > 1]:
        raise invalid(f"named_slots: several have the id {quoted(repeated[0])}")
    return ids, exclusions if any(exclusions) else []


def _check_distinct(field: str, ids: list[str]) -> None:
    if len(set(ids)) < len(ids):
        for id_, count in Counter(ids).items():
            if id_ and count > 1:
                raise invalid(f"{field}: {count} candidates have the action id {quoted(id_)}")
