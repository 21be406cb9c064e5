"""Candidates and contexts from their encodings, checked. Calls and the log hold the same bytes."""

import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np
from google.protobuf.message import DecodeError

from cobandit.integers import DIGITS
from cobandit.namespaces import CONTROL, clean
from cobandit.opaque import opaque_class
from cobandit.v1 import log_pb2, values_pb2
from cobandit_learning.features import texts
from cobandit_learning.features.columns import as_number
from cobandit_learning.features.values import Action, Name, Named
from cobandit_learning.signals import NAMES as SIGNAL_NAMES
from cobandit_learning.signals import Signals
from cobandit_server import inputs, limits, spelling
from cobandit_server.refusal import RefusalError, invalid, quoted
from cobandit_store.arrays import unpack
from cobandit_store.decisions import Sent


class _Values(NamedTuple):
    """Of one feature."""

    names: Sequence[Name] = ()
    values: Sequence[float] = ()
    words: tuple[str, ...] = ()
    cut: Sequence[Name] = ()  # the names as earlier releases cut them, if any is abridged


_OpaqueEntry = opaque_class(log_pb2.LogEntry.DESCRIPTOR, {"LogEntry": ["context"]})
_ContextEntry = log_pb2.LogEntry.ContextEntry
_YEAR_1, _YEAR_10000 = -62_135_596_800, 253_402_300_800
AVAILABILITY: tuple[Any, Any] = "available_from", "available_until"
MOST_SPELT = 10  # new names in a change that are checked for a slip, each against all the others
LONGEST_CACHED = 1024  # bytes
MOST_WORDS = 2 * texts.MOST_WORDS  # in one candidate or context


def context(wire: bytes | None) -> Named:
    """Of a serialised LogEntry."""
    wire = wire or b""
    return (_cached_context if len(wire) <= LONGEST_CACHED else _context)(wire)


def sent_context(entries: Sequence[bytes]) -> tuple[bytes, Named]:
    """From the entries of its map. The log keeps it as a LogEntry, which comes first."""
    limits.FEATURE_BYTES.check("context", sum(map(len, entries)))  # before any copy is made
    message = _OpaqueEntry()
    message.context.extend(entries)
    wire = message.SerializeToString()
    limits.FEATURE_BYTES.check("context", len(wire))
    return wire, context(wire)


def action(field: str, wire: bytes) -> Action:
    """From a serialised Candidate."""
    try:
        return (_cached_action if len(wire) <= LONGEST_CACHED else _action)(wire)
    except RefusalError as refusal:
        raise RefusalError(refusal.code, f"{field}: {refusal.message}") from None


def actions(field: str, wires: Sequence[bytes]) -> list[Action]:
    if max(map(len, wires), default=0) <= LONGEST_CACHED:
        with suppress(RefusalError):  # the slower way names the candidate
            return list(map(_cached_action, wires))
    return [action(f"{field}[{n}]", wire) for n, wire in enumerate(wires)]


def outline(wire: bytes) -> tuple[Iterable[str], tuple[float, float] | None]:
    """The names of a stored Candidate's features, and when it is available."""
    candidate = values_pb2.Candidate.FromString(wire)
    return candidate.features, _available(candidate)


def some_features(wire: bytes, keys: Collection[str]) -> Named:
    """Of a stored Candidate."""
    features = values_pb2.Candidate.FromString(wire).features
    own = tuple([(key, features[key].SerializeToString()) for key in keys if key in features])
    return (_cached_features if len(wire) <= LONGEST_CACHED else _features)(own)


def updated(field: str, stored: bytes, change: bytes, reset: Iterable[Any]) -> Action:
    """Both are serialised Candidates. A feature that has no value in `change` is removed."""
    candidate, new = map(values_pb2.Candidate.FromString, (stored, change))
    for name in reset:
        candidate.ClearField(name)
    for name in filter(new.HasField, AVAILABILITY):
        getattr(candidate, name).CopyFrom(getattr(new, name))
    if new.vector:
        candidate.vector[:] = new.vector
    spellings = {texts.folded(name): name for name in candidate.features}
    changed = set(map(texts.folded, new.features))
    others = [name for key, name in spellings.items() if key not in changed]
    for name, feature in new.features.items():
        if (known := spellings.get(texts.folded(name))) is not None:
            _keep_a_number(f"{field}: feature {quoted(name)}", candidate.features[known], feature)
    for name in sorted(n for n in new.features if texts.folded(n) not in spellings)[:MOST_SPELT]:
        if meant := spelling.meant(name, others):
            cure = f"did you mean {quoted(meant)}? If not, put the whole action"
            raise invalid(f"{field} has no feature {quoted(name)}; {cure}")
    for name in [name for name in candidate.features if texts.folded(name) in changed]:
        del candidate.features[name]
    for name, feature in new.features.items():
        if feature.ByteSize():
            candidate.features[spellings.get(texts.folded(name), name)].CopyFrom(feature)
    limits.FEATURE_BYTES.check(field, candidate.ByteSize())
    return action(field, candidate.SerializeToString(deterministic=True))


def _keep_a_number(field: str, before: values_pb2.Feature, after: values_pb2.Feature) -> None:
    """Shop systems send "12.99", which would otherwise be learned as a category."""
    if before.HasField("number") and after.HasField("category"):
        if np.isnan(number := as_number(after.category)):
            raise invalid(f"{field} is a number, and {quoted(after.category)} is not")
        after.number = number


def bare_action(action_id: str) -> Action:
    return _cached_action(values_pb2.Candidate(action_id=action_id).SerializeToString())


def shown_action(sent: Sent, dimension: int | None) -> Action:
    found = action("log", sent.action) if sent.action else Action(sent.action_id)
    if dimension and found.vector is None:
        found = replace(found, vector=unpack(sent.vector or b""))
    return widened(found, dimension)


def signals(stored: bytes) -> Signals:
    """A slot's row, and then, in a first slot, the mean of its shortlist's."""
    return np.frombuffer(stored, "<f4").reshape(-1, len(SIGNAL_NAMES)).copy()


def widened(own: Action, dimension: int | None) -> Action:
    """A rebuild may have added to the campaign's dimension since it was stored."""
    if own.vector is None or not dimension or len(own.vector) == dimension:
        return own
    return replace(own, vector=np.pad(own.vector, (0, dimension - len(own.vector))))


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
    features = named("features", candidate.features)
    return Action(candidate.action_id, features, vector, wire, digest, _available(candidate))


def _available(candidate: values_pb2.Candidate) -> tuple[float, float] | None:
    if not any(map(candidate.HasField, AVAILABILITY)):
        return None
    start, end = (
        getattr(candidate, name).seconds + getattr(candidate, name).nanos / 1e9
        if candidate.HasField(name)
        else otherwise
        for name, otherwise in zip(AVAILABILITY, (-np.inf, np.inf), strict=True)
    )
    if any(not _YEAR_1 <= time < _YEAR_10000 for time in (start, end) if np.isfinite(time)):
        raise invalid("available_from and available_until must be in the years 1 to 9999")
    if end <= start:
        raise invalid("available_until must come after available_from")
    return start, end


def _context_value(wire: bytes) -> tuple[str, _Values]:
    try:
        entry: Any = _ContextEntry.FromString(wire)
    except DecodeError:
        raise invalid("context: a value is not a valid Feature") from None
    return entry.key, _values("context", entry.key, entry.value)


def _context(wire: bytes) -> Named:
    decode = _cached_context_value if len(wire) <= LONGEST_CACHED else _context_value
    return _joined("context", dict(map(decode, _OpaqueEntry.FromString(wire).context[:])))


def _features(wires: Iterable[tuple[str, bytes]]) -> Named:
    return named("features", {key: values_pb2.Feature.FromString(wire) for key, wire in wires})


# The same products and context values come again and again, and a context again when it is learned.
_cached_action = lru_cache(8192)(_action)
_cached_features = lru_cache(8192)(_features)
_cached_context = lru_cache(8192)(_context)
_cached_context_value = lru_cache(16_384)(_context_value)


def named(field: str, features: Mapping[str, values_pb2.Feature]) -> Named:
    return _joined(field, {key: _values(field, key, features[key]) for key in sorted(features)})


def _joined(field: str, by_key: Mapping[str, _Values]) -> Named:
    names: list[Name] = []
    values: list[float] = []
    worded = []
    for key in sorted(by_key):
        own = by_key[key]
        names += own.names
        values += own.values
        if own.words:
            worded.append((own.names[0][0], own.words))
    limits.FEATURES.check(field, len(names))
    keys: list[Name] = []
    if any(own.cut for own in by_key.values()):
        keys = [name for _, own in sorted(by_key.items()) for name in own.cut or own.names]
    return Named(tuple(names), tuple(values), _within_limit(worded) if worded else (), tuple(keys))


def _within_limit(
    worded: list[tuple[str, tuple[str, ...]]],
) -> tuple[tuple[str, tuple[str, ...]], ...]:
    """The shortest come first, so that descriptions cannot crowd out a title."""
    kept, room = [], MOST_WORDS
    worded.sort(key=lambda each: (len(each[1]), texts.folded(each[0])))
    for n, (key, words) in enumerate(worded[:MOST_WORDS]):
        kept.append((key, tuple(map(sys.intern, words[: max(room // (len(worded) - n), 1)]))))
        room -= len(kept[-1][1])
    return tuple(kept)


def _values(field: str, key: str, feature: values_pb2.Feature) -> _Values:
    key = inputs.name(f"a name in {field}", inputs.abridged(key))
    where = f"{field}[{quoted(key)}]"
    if feature.integer:
        whole = _integer(where, feature)
        if abs(whole) > limits.MAGNITUDE:  # so it can only be an id
            return _categories(key, [feature.integer])
        return _Values(((key,),), (whole,))
    match feature.WhichOneof("value"):
        case "category":
            return _categories(key, [feature.category])
        case "number":
            return _Values(((key,),), (inputs.number(where, feature.number),))
        case "flag":
            return _Values(((key,),), (feature.flag,))
        case "tags":
            tags = sorted(set(feature.tags.values) - {""})
            limits.FEATURES.check(field, len(tags))
            return _categories(key, tags)
        case "embedding":
            values = inputs.numbers(where, np.array(feature.embedding.values)).tolist()
            limits.FEATURES.check(field, len(values))
            return _Values(_places(key, len(values)), values)
    return _Values()


def _categories(key: str, sent: list[str]) -> _Values:
    found = {short: text for text in sent if (short := inputs.abridged(text))}
    names: list[Name] = [(key, short) for short in found]
    cut: list[Name] = [] if list(found) == sent else [(key, _cut(t)) for t in found.values()]
    return _Values(names, [1.0] * len(names), texts.words(sent), cut)


def _cut(text: str) -> str:
    """As imports and Personalizer's calls did, when a campaign of format 1 or 2 learned it."""
    return clean(
        CONTROL.sub(" ", clean(text)).encode()[: limits.NAME_BYTES].decode(errors="ignore")
    )


def _integer(where: str, feature: values_pb2.Feature) -> int:
    if not DIGITS.fullmatch(feature.integer):
        raise invalid(f"{where}.integer must be decimal digits, not {quoted(feature.integer)}")
    if feature.WhichOneof("value") not in (None, "number"):
        raise invalid(f"{where}: integer and {feature.WhichOneof('value')} exclude each other")
    return int(feature.integer)


@lru_cache(maxsize=64)
def _places(key: str, length: int) -> list[Name]:
    """Shared by all embeddings of one name, whose values they would otherwise outweigh."""
    return [(key, place) for place in range(length)]
