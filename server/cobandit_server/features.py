"""Candidates and contexts from their encodings, checked. Those that come again are remembered."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from hashlib import blake2b
from typing import Any

import numpy as np
from google.protobuf.message import DecodeError

from cobandit.opaque import opaque_class
from cobandit.v1 import log_pb2, values_pb2
from cobandit_learning.features.values import Action, Name, Named
from cobandit_server import inputs, limits
from cobandit_server.memo import Memo
from cobandit_server.refusal import RefusalError, invalid, quoted

_Values = tuple[Sequence[Name], Sequence[float]]  # of one feature

OpaqueEntry = opaque_class(log_pb2.LogEntry.DESCRIPTOR, {"LogEntry": ["action", "context"]})
_ContextEntry = log_pb2.LogEntry.ContextEntry


def context(wire: bytes) -> Named:
    """Of a serialised LogEntry."""
    return _contexts[wire]


def sent_context(entries: Sequence[bytes]) -> tuple[bytes, Named]:
    """From the entries of its map. The log keeps it as a LogEntry, which comes first."""
    message = OpaqueEntry()
    message.context.extend(entries)
    wire = message.SerializeToString()
    limits.FEATURE_BYTES.check("context", len(wire))
    return wire, _contexts.get(wire) or _contexts.keep(wire, _context_of(entries))


def _context(wire: bytes) -> Named:
    return _context_of(OpaqueEntry.FromString(wire).context[:])


def _context_of(entries: Iterable[bytes]) -> Named:
    """Few whole contexts come again, but most of their values do."""
    return _joined("context", dict(map(_context_values.__getitem__, entries)))


def _context_value(wire: bytes) -> tuple[str, _Values]:
    try:
        entry: Any = _ContextEntry.FromString(wire)
    except DecodeError:
        raise invalid("context: a value is not a valid Feature") from None
    return entry.key, _values("context", entry.key, entry.value)


def named(field: str, features: Mapping[str, values_pb2.Feature]) -> Named:
    return _joined(field, {key: _values(field, key, features[key]) for key in sorted(features)})


def _joined(field: str, by_key: Mapping[str, _Values]) -> Named:
    names: list[Name] = []
    values: list[float] = []
    for key in sorted(by_key):
        own_names, own_values = by_key[key]
        names += own_names
        values += own_values
    limits.FEATURES.check(field, len(names))
    return Named(tuple(names), tuple(values))


def _values(field: str, key: str, feature: values_pb2.Feature) -> _Values:
    where = _where(field, key)
    match feature.WhichOneof("value"):
        case "category" if category := feature.category:
            return ((key, inputs.name(where, category)),), (1.0,)
        case "number":
            return ((key,),), (inputs.number(where, feature.number),)
        case "flag":
            return ((key,),), (float(feature.flag),)
        case "tags":
            tags = sorted(set(feature.tags.values) - {""})
            limits.FEATURES.check(field, len(tags))
            return [(key, inputs.name(where, tag)) for tag in tags], [1.0] * len(tags)
        case "embedding":
            values = inputs.numbers(where, np.array(feature.embedding.values)).tolist()
            limits.FEATURES.check(field, len(values))
            return _places(key, len(values)), values
    return (), ()


@lru_cache(maxsize=1024)
def _where(field: str, key: str) -> str:
    """Checks a feature's name, and gives it as messages do."""
    return f"{field}[{quoted(inputs.name(f'a name in {field}', key))}]"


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
