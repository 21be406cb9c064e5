"""The candidates that the log lists for each request of a batch."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices, Vector
from cobandit_learning.features.values import Action
from cobandit_learning.lists.rankings import Rankings, starts_of
from cobandit_learning.lists.restricted_slots import open_to_next
from cobandit_learning.request import Pool, Request, RequestBatch
from cobandit_server import features
from cobandit_server.decide.drawing import Drawn
from cobandit_server.inputs import DecisionRequest
from cobandit_store import requests

MOST_LISTED = 100  # of a whole catalogue, besides those served and the best
_NO_ACTION = Action()


class Listing(NamedTuple):
    """The lists and `best` have an entry for each request."""

    offered: list[int]  # listed or not
    packed: list[bytes]  # as arrays of `requests.LISTED`
    vectors: list[bytes | None]
    best: Vector  # the highest expected reward on offer
    actions: Sequence[Action]  # all that are listed, each once


def of_batch(
    batch: RequestBatch[DecisionRequest], rankings: Rankings, drawn: Drawn, dimension: int | None
) -> Listing:
    offered = [request.candidates.count for request in batch]
    partly: dict[int, Indices] = {}  # the candidates of the requests that do not list all
    for n, request in enumerate(batch):
        if request.excluded is not None or request.permitted is not None:
            partly[n] = _on_offer(request)
            offered[n] = len(partly[n])
        if request.candidates.reused and offered[n] > MOST_LISTED:
            partly[n] = _likeliest(n, partly.get(n), rankings, drawn)
    starts, probabilities, expected = rankings.starts, drawn.first_slots, rankings.expected
    if partly:
        own = [partly[n] if n in partly else np.arange(size) for n, size in enumerate(offered)]
        indices, sizes = np.concatenate(own), list(map(len, own))
        kept = indices + starts[:-1].repeat(sizes)
        starts, probabilities, expected = starts_of(sizes), probabilities[kept], expected[kept]
    else:
        indices = np.arange(starts[-1]) - starts[:-1].repeat(offered)
    vectors: list[bytes | None] = [None] * len(batch)
    if dimension:
        vectors = [_vectors(each, partly.get(n), dimension) for n, each in enumerate(batch)]
    if partly or dimension:
        pool = Pool.of([_actions(each, partly.get(n), dimension) for n, each in enumerate(batch)])
    else:
        pool = batch.pool
    listed = np.empty(len(indices), requests.LISTED)
    listed["index"], listed["probability"], listed["expected"] = indices, probabilities, expected
    listed["digest"] = np.array([action.digest for action in pool.actions], np.int64)[pool.places]
    data, ends = listed.tobytes(), (starts * listed.itemsize).tolist()
    packed = [data[start:end] for start, end in pairwise(ends)]
    best = np.maximum.reduceat(expected, starts[:-1])
    return Listing(offered, packed, vectors, best, pool.actions)


def _on_offer(request: Request) -> Indices:
    return request.allowed() if request.permitted is None else open_to_next(request.permitted, [])


def _likeliest(n: int, on_offer: Indices | None, rankings: Rankings, drawn: Drawn) -> Indices:
    own = slice(rankings.starts[n], rankings.starts[n + 1])
    probabilities, expected = drawn.first_slots[own], rankings.expected[own]
    best = expected.argmax() if on_offer is None else on_offer[expected[on_offer].argmax()]
    possible = np.flatnonzero(probabilities)
    if len(possible) > MOST_LISTED:
        possible = possible[np.argpartition(probabilities[possible], -MOST_LISTED)[-MOST_LISTED:]]
    slots = drawn.places_of(n)
    served = [each[at] for each in (drawn.candidates, drawn.proposals) for at in slots]
    return np.union1d(possible, [int(best), *(each for each in served if each is not None)])


def _vectors(request: DecisionRequest, places: Indices | None, dimension: int) -> bytes | None:
    """Vectors seldom repeat, so they stay with the request."""
    if request.from_catalogue:
        return None
    matrix = request.candidates.vectors(dimension)
    return requests.pack_vectors(matrix if places is None else matrix[places])


def _actions(
    request: DecisionRequest, places: Indices | None, dimension: int | None
) -> Sequence[Action]:
    candidates = request.candidates
    actions, ids = candidates.actions, candidates.ids
    if dimension and not request.from_catalogue:  # so only their ids go by digest
        actions = list(map(features.bare_action, ids)) if ids else [_NO_ACTION] * candidates.count
    return actions if places is None else [actions[n] for n in places.tolist()]
