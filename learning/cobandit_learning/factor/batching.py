"""Requests in the form that `scoring.score` takes. Those that can share their actions do."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, count, groupby
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from cobandit_learning.arrays import Indices
from cobandit_learning.factor import terms
from cobandit_learning.factor.candidates import SparseCandidates, sparse_candidates
from cobandit_learning.factor.terms import Records, Rows
from cobandit_learning.features.values import Action, Candidates
from cobandit_learning.request import Request

_ALL = np.empty(0, np.intp)
# Each with the scales that it was made for.
_catalogues: WeakKeyDictionary[Candidates, tuple[Records, SparseCandidates]] = WeakKeyDictionary()


class Batch(NamedTuple):
    visitors: Rows
    actions: SparseCandidates
    offered: Indices
    starts: Indices


def batches(requests: Sequence[Request], starts: Indices, scalers: Records) -> Iterator[Batch]:
    """`starts` are those of the requests' candidates, end to end."""
    done = 0
    for whole, grouped in groupby(requests, _unless_pooled):
        run = list(grouped)
        visitors = Rows.of([terms.visitor(each.task, each.context) for each in run])
        if whole is not None or len(run) == 1:
            actions, offered = _sparse(run[0].candidates, scalers), _ALL
        else:
            distinct, offered = _pooled(run)
            actions = sparse_candidates(terms.actions(distinct), scalers)
        yield Batch(visitors, actions, offered, starts[done : done + len(run) + 1])
        done += len(run)


def _pooled(requests: Sequence[Request]) -> tuple[list[Action], Indices]:
    """Their distinct actions, and all their candidates end to end, as places among those."""
    numbered: dict[Action, int] = defaultdict(count().__next__)
    every = chain.from_iterable([each.candidates.actions for each in requests])
    places = np.fromiter(map(numbered.__getitem__, every), np.intp)
    return list(numbered), places


def _unless_pooled(request: Request) -> Candidates | None:
    offered = request.candidates
    return offered if offered.reused or offered.matrix is not None else None


def _sparse(offered: Candidates, scalers: Records) -> SparseCandidates:
    """That of a whole catalogue is kept until the numbers are scaled anew."""
    if not offered.reused:
        return sparse_candidates(terms.candidates(offered), scalers)
    scales = scalers[["key", "knee", "centre", "scale", "version"]]
    kept = _catalogues.get(offered)
    if kept is None or not np.array_equal(kept[0], scales):
        kept = scales.copy(), sparse_candidates(terms.candidates(offered), scalers)
        _catalogues[offered] = kept
    return kept[1]
