"""What is on offer, in each of the forms that a caller may give it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from cobandit.v1 import values_pb2
from cobandit.v1.decisions_pb2 import SelectActionRequest
from cobandit_client.errors import invalid, mistyped
from cobandit_client.features import Features, Vector, read_features, write_features
from cobandit_client.values import (
    NUMBERS,
    Id,
    array,
    encode_matrix,
    identifier,
    identifiers,
    is_whole,
    listed,
)
from cobandit_client.wire import nested


@dataclass(frozen=True, slots=True, init=False)
class Candidate:
    """An action with its features: d numbers, or a mapping in a campaign of named features."""

    action_id: str
    features: Vector | Features | None = None

    def __init__(self, action_id: Id, features: Vector | Features | None = None) -> None:
        # Text from the start, so that it equals the `action_id` of a decision.
        if type(action_id) is not str and is_whole(action_id):
            action_id = identifier("action_id", action_id)
        object.__setattr__(self, "action_id", action_id)
        object.__setattr__(self, "features", features)


class Catalogue(Enum):
    WHOLE = "whole"


# Offers every live action in the catalogues of the campaign and of the task.
CATALOGUE: Final = Catalogue.WHOLE

# `dict` comes first because asking an abstract class is slow.
_MAPPINGS = (dict, Mapping)
_PLAIN = frozenset({str, float, int, bool, type(None), np.float64, np.int64})
_MOST_REMEMBERED = 64  # features in a candidate

Candidates = NDArray[Any] | Sequence[Candidate | Features | Vector | Id] | Catalogue


def encode_offer(candidates: Candidates) -> bytes:
    """As a part of a `SelectActionRequest`. The first candidate tells which form they all have."""
    if isinstance(candidates, Catalogue):
        return SelectActionRequest(whole_catalogue=True).SerializeToString()
    # A data frame is a matrix too, though iterating over it would give its column names.
    if hasattr(candidates, "__array__") and getattr(candidates, "ndim", None) == 2:
        return _encode_rows("candidates", candidates)
    offered: list[Any] = listed("candidates", candidates)
    if not offered:
        raise invalid("candidates must not be empty")
    first = offered[0]
    if isinstance(first, str) or is_whole(first):
        return SelectActionRequest(
            action_ids=identifiers("candidates", offered)
        ).SerializeToString()
    if isinstance(first, NUMBERS):
        raise mistyped("candidates", "rows of numbers, or ids as text or whole numbers", candidates)
    if isinstance(first, Candidate) and _is_vector(first.features):
        return _encode_vectors(offered)
    if isinstance(first, Candidate | Mapping):
        return b"".join(map(_encode_candidate, offered))
    return _encode_rows("candidates", offered)


def _is_vector(features: object) -> bool:
    return features is not None and not isinstance(features, _MAPPINGS)


def _encode_rows(field: str, rows: Any) -> bytes:
    matrix = encode_matrix(array(field, rows, axes=2))
    return nested(SelectActionRequest.MATRIX_FIELD_NUMBER, matrix)


def _encode_vectors(offered: list[Candidate]) -> bytes:
    try:
        rows = [candidate.features for candidate in offered]
        action_ids = [identifier("action_id", candidate.action_id) for candidate in offered]
    except AttributeError:
        raise invalid("candidates must all be Candidate objects if the first one is") from None
    ids = SelectActionRequest(action_ids=action_ids if any(action_ids) else None)
    return ids.SerializeToString() + _encode_rows("the candidates' features", rows)


def _encode_candidate(candidate: Candidate | Features) -> bytes:
    """The same products are offered again and again, so those that cannot change are remembered."""
    if not isinstance(candidate, Candidate):
        return _encode_candidate(_anonymous(candidate))
    features = candidate.features
    if type(features) is dict and len(features) <= _MOST_REMEMBERED:
        contents = candidate.action_id, *features, *features.values()
        if _PLAIN.issuperset(kinds := tuple(map(type, contents))):
            return _remembered(contents, kinds)
    return _encode_afresh(candidate)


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
    request = SelectActionRequest()
    write_candidate(request.candidates.add(), candidate)
    return request.SerializeToString()


def write_candidate(message: values_pb2.Candidate, candidate: Candidate) -> None:
    if not isinstance(candidate, Candidate):
        raise mistyped("an action", "a Candidate", candidate)
    message.action_id = identifier("action_id", candidate.action_id)
    if isinstance(candidate.features, _MAPPINGS):
        write_features(message.features, candidate.features)
    elif candidate.features is not None:
        message.vector.extend(array("features", candidate.features, axes=1).tolist())


def read_candidate(message: values_pb2.Candidate) -> Candidate:
    if message.vector:
        return Candidate(message.action_id, np.array(message.vector[:]))
    return Candidate(message.action_id, read_features(message.features) or None)
