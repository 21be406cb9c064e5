"""Requests once they are checked, and the checks that the edge and the catalogue share."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from hashlib import blake2b
from typing import NamedTuple

import numpy as np
from google.protobuf.message import DecodeError
from scipy.linalg.blas import ddot

from cobandit.namespaces import CONTROL
from cobandit.v1 import values_pb2
from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.request import Action, Name, Named
from cobandit_server import limits
from cobandit_server.refusal import RefusalError, invalid, quoted

_LARGEST_REMEMBERED = 1024  # bytes of a candidate


@dataclass(slots=True)
class Selection:
    """Its candidates are `matrix`, or `actions`, or else the catalogue's: all if `ids` is None."""

    task: str
    request_id: str
    ids: list[str] | None = None
    matrix: Matrix | None = None
    actions: list[Action] | None = None
    exclude: frozenset[str] = frozenset()
    context: Named = Named()  # noqa: RUF009 (it never changes)
    context_wire: bytes = b""  # as a LogEntry message
    slots: int = 0
    explain: bool = False
    explaining: int = 1  # requests of its batch
    deferred: bool = False
    slot_ids: Sequence[str] = ()
    slot_exclusions: Sequence[frozenset[str]] = ()  # empty unless a slot has any
    fill_from_catalogue: bool = False

    @property
    def from_catalogue(self) -> bool:
        return self.matrix is None and self.actions is None

    @property
    def uses_catalogue(self) -> bool:
        return self.from_catalogue or self.fill_from_catalogue


class Report(NamedTuple):
    request_id: str
    task: str
    slot: int
    reward: float
    regret: float | None
    reward_id: str
    slot_id: str = ""


@dataclass(slots=True)
class PastDecision:
    selection: Selection  # of the one action that was shown
    slot: int
    reward: float | None
    probability: float | None
    time: float | None
    import_id: str


def name(field: str, text: str) -> str:
    if not text:
        raise invalid(f"{field} is required")
    if len(text) * 4 > limits.NAME_BYTES and len(text.encode()) > limits.NAME_BYTES:
        raise invalid(f"{field} is over the limit of {limits.NAME_BYTES} bytes in a name")
    if not text.isprintable() and CONTROL.search(text):
        raise invalid(f"{field} {quoted(text)} holds a control character")
    return text


def names(field: str, texts: Sequence[str]) -> None:
    """Empty ones pass."""
    joined = "".join(texts)
    if not joined.isprintable() or max(map(len, texts), default=0) * 4 > limits.NAME_BYTES:
        for text in filter(None, texts):
            name(field, text)


def number(field: str, value: float) -> float:
    if not abs(value) <= limits.MAGNITUDE:
        raise invalid(f"{field} must be finite and within ±{limits.MAGNITUDE:g}, not {value}")
    return value


def numbers(field: str, values: Vector) -> Vector:
    # One pass settles nearly every case: a small sum of squares has no bad term.
    if len(values) and not ddot(values, values) <= limits.MAGNITUDE**2:
        number(field, values.item(np.argmin(np.abs(values) <= limits.MAGNITUDE)))
    return values


def named(field: str, features: Mapping[str, values_pb2.Feature]) -> Named:
    found: dict[Name, float] = {}
    for key in sorted(features):
        feature = features[name(f"a name in {field}", key)]
        where = f"{field}[{quoted(key)}]"
        match feature.WhichOneof("value"):
            case "number":
                found[key,] = number(where, feature.number)
            case "flag":
                found[key,] = float(feature.flag)
            case "category" | "tags":
                tags = sorted(set(feature.tags.values)) or [feature.category]
                found |= {(key, name(where, tag)): 1.0 for tag in tags if tag}
            case "embedding":
                values = numbers(where, np.array(feature.embedding.values)).tolist()
                limits.FEATURES.check(field, len(found) + len(values))
                found.update(zip(_places(key, len(values)), values, strict=True))
        limits.FEATURES.check(field, len(found))
    return Named(tuple(found), tuple(found.values()))


@lru_cache(maxsize=64)
def _places(key: str, length: int) -> list[Name]:
    """Shared by all embeddings of one name, whose values they would otherwise outweigh."""
    return [(key, place) for place in range(length)]


def action(field: str, wire: bytes) -> Action:
    """From a serialised Candidate. The same products are offered again and again."""
    try:
        return _remembered_action(wire) if len(wire) <= _LARGEST_REMEMBERED else _action(wire)
    except RefusalError as refusal:
        raise RefusalError(refusal.code, f"{field}: {refusal.message}") from None


@lru_cache(maxsize=8192)
def bare_action(action_id: str) -> Action:
    return _action(values_pb2.Candidate(action_id=action_id).SerializeToString())


def actions(field: str, wires: Sequence[bytes]) -> list[Action]:
    if max(map(len, wires), default=0) <= _LARGEST_REMEMBERED:
        with suppress(RefusalError):  # the slower way names the candidate
            return list(map(_remembered_action, wires))
    return [action(f"{field}[{n}]", wire) for n, wire in enumerate(wires)]


def _action(wire: bytes) -> Action:
    try:
        candidate = values_pb2.Candidate.FromString(wire)
    except DecodeError:
        raise invalid("it is not a valid Candidate") from None
    names("action_id", [candidate.action_id])
    if candidate.vector and candidate.features:
        raise invalid("vector and features cannot both be set")
    vector = numbers("vector", np.array(candidate.vector)) if candidate.vector else None
    digest = int.from_bytes(blake2b(wire, digest_size=8).digest(), signed=True) if wire else 0
    return Action(candidate.action_id, named("features", candidate.features), vector, wire, digest)


_remembered_action = lru_cache(maxsize=8192)(_action)
