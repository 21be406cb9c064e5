"""Candidates and contexts from their encodings, checked. Those that come again are remembered."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from hashlib import blake2b

import numpy as np
from google.protobuf.message import DecodeError

from cobandit.opaque import opaque_class
from cobandit.v1 import log_pb2, values_pb2
from cobandit_learning.request import Action, Name, Named
from cobandit_server import inputs, limits
from cobandit_server.memo import Memo
from cobandit_server.refusal import RefusalError, invalid, quoted

OpaqueEntry = opaque_class(log_pb2.LogEntry.DESCRIPTOR, {"LogEntry": ["action", "context"]})


@dataclass(slots=True)
class _ContextValue:
    key: str
    named: Named
    wire: bytes  # as a context by itself


def context_wire(entries: Sequence[bytes]) -> bytes:
    """A LogEntry with only this context, which is how the log keeps one."""
    wire: bytes = OpaqueEntry(context=entries).SerializeToString()
    return wire


def context(wire: bytes) -> Named:
    """Of a serialised LogEntry."""
    return _contexts[wire]


def sent_context(entries: Sequence[bytes]) -> tuple[bytes, Named]:
    """From the entries of its map. Gives its `context_wire` too."""
    limits.FEATURE_BYTES.check("context", sum(map(len, entries)))  # before any is decoded
    values = list(map(_context_values.__getitem__, entries))
    wire = b"".join([value.wire for value in values])
    limits.FEATURE_BYTES.check("context", len(wire))
    return wire, _contexts.get(wire) or _contexts.keep(wire, _joined(values))


def _context(wire: bytes) -> Named:
    return _joined(map(_context_values.__getitem__, OpaqueEntry.FromString(wire).context))


def _joined(entries: Iterable[_ContextValue]) -> Named:
    """Few whole contexts come again, but most of their values do."""
    by_key = {entry.key: entry.named for entry in entries}
    names: list[Name] = []
    values: list[float] = []
    for key in sorted(by_key):
        names += by_key[key].names
        values += by_key[key].values
    limits.FEATURES.check("context", len(names))
    return Named(tuple(names), tuple(values))


def _context_value(entry: bytes) -> _ContextValue:
    wire = context_wire([entry])
    try:
        one = log_pb2.LogEntry.FromString(wire).context
    except DecodeError:
        raise invalid("context: a value is not a valid Feature") from None
    return _ContextValue(min(one, default=""), named("context", one), wire)


def named(field: str, features: Mapping[str, values_pb2.Feature]) -> Named:
    found: dict[Name, float] = {}
    for key in sorted(features):
        feature = features[inputs.name(f"a name in {field}", key)]
        where = f"{field}[{quoted(key)}]"
        match feature.WhichOneof("value"):
            case "number":
                found[key,] = inputs.number(where, feature.number)
            case "flag":
                found[key,] = float(feature.flag)
            case "category" | "tags":
                tags = sorted(set(feature.tags.values)) or [feature.category]
                found |= {(key, inputs.name(where, tag)): 1.0 for tag in tags if tag}
            case "embedding":
                values = inputs.numbers(where, np.array(feature.embedding.values)).tolist()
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
        return _actions[wire]
    except RefusalError as refusal:
        raise RefusalError(refusal.code, f"{field}: {refusal.message}") from None


@lru_cache(maxsize=8192)
def bare_action(action_id: str) -> Action:
    return _action(values_pb2.Candidate(action_id=action_id).SerializeToString())


def actions(field: str, wires: Sequence[bytes]) -> list[Action]:
    with suppress(RefusalError):  # the slower way names the candidate
        return list(map(_actions.__getitem__, wires))
    return [action(f"{field}[{n}]", wire) for n, wire in enumerate(wires)]


def action_ids(ids: Iterable[str]) -> list[str]:
    """The same objects each time, which later steps need not hash or free."""
    return list(map(_action_ids.__getitem__, ids))


def _action_id(id_: str) -> str:
    return id_ and inputs.name("action_ids", id_)


def _action(wire: bytes) -> Action:
    try:
        candidate = values_pb2.Candidate.FromString(wire)
    except DecodeError:
        raise invalid("it is not a valid Candidate") from None
    inputs.names("action_id", [candidate.action_id])
    if candidate.vector and candidate.features:
        raise invalid("vector and features cannot both be set")
    vector = inputs.numbers("vector", np.array(candidate.vector)) if candidate.vector else None
    digest = int.from_bytes(blake2b(wire, digest_size=8).digest(), signed=True) if wire else 0
    return Action(candidate.action_id, named("features", candidate.features), vector, wire, digest)


_actions = Memo(_action, 8192)
_action_ids = Memo(_action_id, 131_072)
_contexts = Memo(_context, 8192)
_context_values = Memo(_context_value, 16_384)
