"""What is on offer, in each of the forms that a caller may give it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from cobandit.v1 import decisions_pb2, values_pb2
from cobandit_client.errors import invalid, mistyped
from cobandit_client.features import Features, Vector, read_features, write_features
from cobandit_client.values import array, listed, text, texts, write_matrix


@dataclass(frozen=True, slots=True)
class Candidate:
    """An action with its features: d numbers, or a mapping in a campaign of named features."""

    action_id: str
    features: Vector | Features | None = None


class Catalogue(Enum):
    WHOLE = "whole"


# Offers every live action in the catalogues of the campaign and of the task.
CATALOGUE: Final = Catalogue.WHOLE

# `dict` comes first because asking an abstract class is slow.
_MAPPINGS = (dict, Mapping)

Candidates = NDArray[Any] | Sequence[Candidate | Features | Vector | str] | Catalogue


def write_offer(request: decisions_pb2.SelectActionRequest, candidates: Candidates) -> None:
    """The first candidate tells which form they all have."""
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
    if isinstance(first, str):
        request.action_ids.extend(texts("candidates", offered))
    elif isinstance(first, Candidate) and _is_vector(first.features):
        _write_vectors(request, offered)
    elif isinstance(first, Candidate | Mapping):
        for candidate in offered:
            if type(candidate) is not Candidate and isinstance(candidate, Mapping):
                write_features(request.candidates.add().features, candidate)
            else:
                write_candidate(request.candidates.add(), candidate)
    else:
        write_matrix(request.matrix, array("candidates", offered, axes=2))


def _is_vector(features: object) -> bool:
    return features is not None and not isinstance(features, Mapping)


def _write_vectors(request: decisions_pb2.SelectActionRequest, offered: list[Candidate]) -> None:
    try:
        rows = [candidate.features for candidate in offered]
        action_ids = [text("action_id", candidate.action_id) for candidate in offered]
    except AttributeError:
        raise invalid("candidates must all be Candidate objects if the first one is") from None
    write_matrix(request.matrix, array("the candidates' features", rows, axes=2))
    if any(action_ids):
        request.action_ids.extend(action_ids)


def write_candidate(message: values_pb2.Candidate, candidate: Candidate) -> None:
    if not isinstance(candidate, Candidate):
        raise mistyped("an action", "a Candidate", candidate)
    message.action_id = text("action_id", candidate.action_id)
    if isinstance(candidate.features, _MAPPINGS):
        write_features(message.features, candidate.features)
    elif candidate.features is not None:
        message.vector.extend(array("features", candidate.features, axes=1).tolist())


def read_candidate(message: values_pb2.Candidate) -> Candidate:
    if message.vector:
        return Candidate(message.action_id, np.array(message.vector[:]))
    return Candidate(message.action_id, read_features(message.features) or None)
