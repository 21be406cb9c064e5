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
from cobandit_server import features, inputs, limits
from cobandit_server.api.caller import Caller
from cobandit_server.inputs import DecisionRequest, PastDecision, Report
from cobandit_server.refusal import invalid, not_found, quoted


def decision_request(request: Any, caller: Caller) -> DecisionRequest:
    """From a `SelectActionRequest` as `decoding` gives it."""
    checked = DecisionRequest(
        caller.task(request.task), request_id=_request_id(request.request_id or _new_id())
    )
    # A slice is the quickest way to read a repeated field.
    has_matrix, ids, candidates = (
        request.HasField("matrix"),
        request.action_ids[:],
        request.candidates,
    )
    ways = bool(candidates) + (has_matrix or bool(ids)) + request.whole_catalogue
    if ways == 0:
        raise invalid("candidates: there are none; send some, or name actions of the catalogue")
    if ways > 1:
        raise invalid("candidates, matrix or action_ids, and whole_catalogue exclude each other")
    if ids:
        limits.CANDIDATES.check("action_ids", len(ids))
        checked.ids = features.action_ids(ids)
        _check_distinct("action_ids", checked.ids)
    if has_matrix:
        checked.matrix = _matrix(request.matrix)
        if ids and len(ids) != len(checked.matrix):
            raise invalid(f"action_ids has {len(ids)} ids for {len(checked.matrix)} rows of matrix")
    elif candidates:
        checked.sent = candidates_of("candidates", candidates[:])
    if request.exclude:
        checked.exclude = frozenset(request.exclude)
    if context := request.context:
        checked.context_wire, checked.context = features.sent_context(context[:])
    checked.list_length, checked.explain = request.slots, request.explain
    limits.SLOTS.check("slots", checked.list_length)
    checked.deferred = request.deferred
    checked.fill_from_catalogue = request.fill_from_catalogue and checked.sent is not None
    if request.named_slots:
        _set_slots(checked, request.named_slots)
    return checked


def candidates_of(field: str, candidates: Sequence[bytes]) -> Candidates:
    limits.CANDIDATES.check(field, len(candidates))
    limits.FEATURE_BYTES.check(field, max(map(len, candidates), default=0))
    checked = Candidates.of(features.actions(field, candidates))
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
    request_id, task = decision_key(request.decision_id, caller)
    return Report(request_id, task, request.slot, reward, regret, reward_id, request.slot_id)


def decision_key(decision_id: str, caller: Caller) -> tuple[str, str]:
    """The request id and the task."""
    if not decision_id:
        raise invalid("decision_id is required")
    task, _, request_id = decision_id.rpartition("/")
    if not (task and request_id):
        raise not_found("decision", decision_id)
    return inputs.name("decision_id", request_id), caller.task(task)


def past_decision(entry: Any, caller: Caller, import_id: str) -> PastDecision:
    """From a `LogEntry` as `decoding` gives it."""
    shown = DecisionRequest(caller.task(entry.task), request_id=_request_id(entry.request_id))
    wire = b"".join(entry.action)
    limits.FEATURE_BYTES.check("action", len(wire))
    shown.sent = Candidates.of([features.action("action", wire)])
    shown.context_wire, shown.context = features.sent_context(entry.context[:])
    limits.SLOTS.check("slot", entry.slot + 1)
    reward = inputs.number("reward", entry.reward) if entry.HasField("reward") else None
    probability = entry.probability if entry.HasField("probability") else None
    if probability is not None and not 0 < probability <= 1:
        raise invalid(f"probability must be above 0 and at most 1, not {probability}")
    stamp = entry.time if entry.HasField("time") else None
    at = None if stamp is None else stamp.seconds + stamp.nanos / 1e9
    if at is not None and at < 0:
        raise invalid("time is before 1970")
    return PastDecision(shown, entry.slot, reward, probability, at, import_id)


def given_settings(settings: campaigns_pb2.Settings) -> dict[str, Any]:
    return {field.name: value for field, value in settings.ListFields()}


def setting_names(paths: Sequence[str]) -> list[str]:
    for path in paths:
        if path not in campaigns_pb2.Settings.DESCRIPTOR.fields_by_name:
            raise invalid(f"reset: {quoted(path)} is not a setting")
    return list(paths)


def _new_id() -> str:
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


def _set_slots(checked: DecisionRequest, slots: Sequence[decisions_pb2.Slot]) -> None:
    if checked.list_length not in (0, len(slots)):
        raise invalid(f"slots is {checked.list_length}, but there are {len(slots)} named_slots")
    limits.SLOTS.check("named_slots", len(slots))
    checked.list_length, checked.slot_ids = len(slots), [slot.id for slot in slots]
    inputs.names("named_slots", checked.slot_ids)
    if repeated := [id_ for id_, count in Counter(checked.slot_ids).items() if id_ and count > 1]:
        raise invalid(f"named_slots: several have the id {quoted(repeated[0])}")
    if any(slot.exclude for slot in slots):
        checked.slot_exclusions = [frozenset(slot.exclude) for slot in slots]


def _check_distinct(field: str, ids: list[str]) -> None:
    if len(set(ids)) < len(ids):
        for id_, count in Counter(ids).items():
            if id_ and count > 1:
                raise invalid(f"{field}: {count} candidates have the action id {quoted(id_)}")
