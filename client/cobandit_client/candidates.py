"""What is on offer, in each of the forms that a caller may give it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import Enum
from functools import lru_cache
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from cobandit.opaque import opaque_class
from cobandit.v1 import values_pb2
from cobandit.v1.decisions_pb2 import SelectActionRequest
from cobandit_client.errors import invalid, mistyped
from cobandit_client.features import Features, Vector, read_features, write_features
from cobandit_client.values import (
    NUMBERS,
    Id,
    array,
    identifier,
    identifiers,
    is_whole,
    listed,
    write_matrix,
    write_time,
)

# A `SelectActionRequest` that takes its candidates already encoded.
OpaqueRequest = opaque_class(
    SelectActionRequest.DESCRIPTOR, {"SelectActionRequest": ["candidates"]}
)


@dataclass(frozen=True, slots=True, init=False)
class Candidate:
    """An action with its features: d numbers, or a mapping in a campaign of named features."""

    action_id: str
    features: Vector | Features | None = None
    # It is served only from the first of these, and only before the second.
    available_from: datetime | None = None
    available_until: datetime | None = None

    def __init__(
        self,
        action_id: Id,
        features: Vector | Features | None = None,
        available_from: datetime | None = None,
        available_until: datetime | None = None,
    ) -> None:
        # Text from the start, so that it equals the `action_id` of a decision.
        if type(action_id) is not str and is_whole(action_id):
            action_id = identifier("action_id", action_id)
        object.__setattr__(self, "action_id", action_id)
        object.__setattr__(self, "features", features)
        object.__setattr__(self, "available_from", available_from)
        object.__setattr__(self, "available_until", available_until)


class Catalogue(Enum):
    WHOLE = "whole"


# Offers every live action in the catalogues of the campaign and of the task.
CATALOGUE: Final = Catalogue.WHOLE

# `dict` comes first because asking an abstract class is slow.
_MAPPINGS = (dict, Mapping)
_PLAIN = frozenset({str, float, int, bool, type(None), np.float64, np.int64})
_TIMES: tuple[Any, Any] = "available_from", "available_until"
_MOST_REMEMBERED = 64  # features in a candidate

Candidates = NDArray[Any] | Sequence[Candidate | Features | Vector | Id] | Catalogue


class SeenCandidates:
    """Encodes each candidate of one call once, however many of its requests offer it."""

    def __init__(self) -> None:
        self._encodings: dict[int, bytes] = {}  # by the candidate's identity
        self._kept: list[Any] = []  # alive, so that no other object takes an identity over

    def encoded(self, offered: list[Any]) -> list[Any]:
        found = list(map(self._encodings.get, map(id, offered)))
        if not all(found):
            for n, candidate in enumerate(offered):
                if found[n] is None:
                    found[n] = self._encodings[id(candidate)] = _encode_candidate(candidate)
            self._kept += offered
        return found


def write_offer(request: Any, candidates: Candidates, seen: SeenCandidates) -> None:
    """Into an `OpaqueRequest`. The first candidate tells which form they all have."""
    if isinstance(candidates, Catalogue):
        request.whole_catalogue = True
        return
    # A data frame is a matrix too, though iterating over it would give its column names.
    if hasattr(candidates, "__array__") and getattr(candidates, "ndim", None) == 2:
        write_matrix(request.matrix, array("candidates", candidates, axes=2))
        return
    offered: list[Any] = listed("candidates", candidates)
    if not offered:
        raise invalid("candidates must not be empty")
    first = offered[0]
    if isinstance(first, str) or is_whole(first):
        request.action_ids.extend(identifiers("candidates", offered))
    elif (
        isinstance(first, Candidate)
        and _is_vector(first.features)
        and not any(map(_is_timed, offered))
    ):
        _write_vectors(request, offered)
    elif isinstance(first, (Candidate, *_MAPPINGS)):
        request.candidates.extend(seen.encoded(offered))
    elif isinstance(first, NUMBERS):
        raise mistyped("candidates", "rows of numbers, or ids as text or whole numbers", candidates)
    else:
        write_matrix(request.matrix, array("candidates", offered, axes=2))


def _is_vector(features: object) -> bool:
    return features is not None and not isinstance(features, _MAPPINGS)


def _is_timed(candidate: object) -> bool:
    return isinstance(candidate, Candidate) and not (
        candidate.available_from is candidate.available_until is None
    )


def _write_vectors(request: Any, offered: list[Candidate]) -> None:
    try:
        rows = [candidate.features for candidate in offered]
        action_ids = [identifier("action_id", candidate.action_id) for candidate in offered]
    except AttributeError:
        raise invalid("candidates must all be Candidate objects if the first one is") from None
    if any(action_ids):
        request.action_ids.extend(action_ids)
    write_matrix(request.matrix, array("the candidates' features", rows, axes=2))


def _encode_candidate(candidate: Candidate | Features) -> bytes:
    """Callers build the same products anew for each request, so plain ones are remembered."""
    if not isinstance(candidate, Candidate):
        return _encode_candidate(_anonymous(candidate))
    features = candidate.features
    if type(features) is not dict or len(features) > _MOST_REMEMBERED or _is_timed(candidate):
        return _encode_afresh(candidate)
    contents = candidate.action_id, *features, *features.values()
    kinds = tuple(map(type, contents))
    return _remembered(contents, kinds) if _PLAIN.issuperset(kinds) else _encode_afresh(candidate)


def _anonymous(features: Features) -> Candidate:
    if not isinstance(features, _MAPPINGS):
        raise mistyped("an action", "a Candidate", features)
    return Candidate("", features)


@lru_cache(maxsize=8192)
def _remembered(contents: tuple[Any, ...], kinds: tuple[type, ...]) -> bytes:
    """`kinds` is in the key because True equals 1."""
    values_from = len(contents) // 2 + 1
    features = dict(zip(contents[1:values_from], contents[values_from:], strict=True))
    return _encode_afresh(Candidate(contents[0], features))


def _encode_afresh(candidate: Candidate) -> bytes:
    message = values_pb2.Candidate()
    write_candidate(message, candidate)
    return message.SerializeToString()


def write_candidate(message: values_pb2.Candidate, candidate: Candidate) -> None:
    if not isinstance(candidate, Candidate):
        raise mistyped("an action", "a Candidate", candidate)
    message.action_id = identifier("action_id", candidate.action_id)
    if isinstance(candidate.features, _MAPPINGS):
        write_features(message.features, candidate.features)
    elif candidate.features is not None:
        message.vector.extend(array("features", candidate.features, axes=1).tolist())
    for name in _TIMES:
        if (time := getattr(candidate, name)) is not None:
            write_time(getattr(message, name), name, time)


def read_candidate(message: values_pb2.Candidate) -> Candidate:
    features = (
        np.array(message.vector[:]) if message.vector else read_features(message.features) or None
    )
    times = (getattr(message, n).ToDatetime(UTC) if message.HasField(n) else None for n in _TIMES)
    return Candidate(message.action_id, features, *times)
