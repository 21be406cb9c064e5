"""Candidates as a sparse matrix over their distinct features. Requests that can share one do."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, count, groupby
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from cobandit_learning.arrays import Growing, Indices, Vector
from cobandit_learning.compiling import compiled, entry_point
from cobandit_learning.factor import terms
from cobandit_learning.factor.features import FEATURE, expand, room_for
from cobandit_learning.factor.table import bucket
from cobandit_learning.factor.terms import Records, Rows
from cobandit_learning.features.values import Action, Candidates, Picked
from cobandit_learning.request import Request


class SparseCandidates(NamedTuple):
    """Candidate c has `values` of the `features` at `places`, from `starts[c]` on."""

    features: Records  # each with its mean value if all candidates have it, and otherwise 0
    places: Indices
    values: Vector
    sizes: Records  # of each value's field in its candidate
    starts: Indices
    origins: Indices  # each feature's place in the whole, of which these may be a subset


class Batch(NamedTuple):
    visitors: Rows
    actions: SparseCandidates
    offered: Indices
    starts: Indices


_ALL = np.empty(0, np.intp)
FEWEST_SHARED = 1000  # candidates. Fewer are laid out anew after a change, and then score quicker


class _Kept:
    """Actions that are only added to, under the scales that they were laid out for."""

    def __init__(self, scales: Records, first: SparseCandidates) -> None:
        used, self.first = first.starts[-1], len(first.starts) - 1
        parts = first.features, first.places[:used], first.values[:used], first.sizes[:used]
        self.scales, self._parts = scales, [*map(Growing, (*parts, first.starts, first.origins))]

    @property
    def whole(self) -> SparseCandidates:
        return SparseCandidates(*[each.array for each in self._parts])

    def extend(self, new: SparseCandidates) -> None:
        """The means of the features no longer hold then, but a subset has its own."""
        old, keys, used = self.whole, new.features["key"], new.starts[-1]
        places, by_key = np.full(len(keys), -1), keys.argsort()
        shared = np.flatnonzero(np.isin(old.features["key"], keys))
        places[by_key[keys[by_key].searchsorted(old.features["key"][shared])]] = shared
        fresh = np.flatnonzero(places < 0)
        places[fresh] = len(old.features) + np.arange(len(fresh))
        entries = places[new.places[:used]], new.values[:used], new.sizes[:used]
        added = new.features[fresh], *entries, old.starts[-1] + new.starts[1:], places[fresh]
        for part, more in zip(self._parts, added, strict=True):
            part.extend(more)


_catalogues: WeakKeyDictionary[object, _Kept] = WeakKeyDictionary()


def batches(requests: Sequence[Request], starts: Indices, scalers: Records) -> Iterator[Batch]:
    """`starts` are those of the requests' candidates, end to end."""
    done = 0
    for whole, grouped in groupby(requests, _unless_pooled):
        run = list(grouped)
        visitors = Rows.of([terms.visitor(each.task, each.context) for each in run])
        if whole is not None or len(run) == 1:
            actions, offered = _sparse(run[0].candidates, scalers)
            offered = np.tile(offered, len(run)) if len(run) > 1 else offered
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


def _sparse(offered: Candidates, scalers: Records) -> tuple[SparseCandidates, Indices]:
    """And their places in it. A large catalogue shares it with its other versions and tasks."""
    if not offered.reused:
        return sparse_candidates(terms.candidates(offered), scalers), _ALL
    picked = offered.actions
    if not isinstance(picked, Picked) or len(picked) < max(len(picked.source) / 2, FEWEST_SHARED):
        return _kept(offered, picked, scalers).whole, _ALL
    source = picked.source
    kept = _kept(source, replace(picked, slots=np.arange(len(source))), scalers)
    if (done := len(kept.whole.starts) - 1) < len(source):
        new = replace(picked, slots=np.arange(done, len(source)))
        kept.extend(sparse_candidates(terms.actions(new), scalers))
    is_all = len(picked) == len(source) == kept.first and (np.diff(picked.slots) > 0).all()
    return kept.whole, _ALL if is_all else picked.slots


def _kept(owner: object, actions: Sequence[Action], scalers: Records) -> _Kept:
    """Until the numbers are scaled anew."""
    scales, kept = scalers[["key", "knee", "centre", "scale", "version"]], _catalogues.get(owner)
    if kept is None or not np.array_equal(kept.scales, scales):
        first = sparse_candidates(terms.actions(actions), scalers)
        kept = _catalogues[owner] = _Kept(scales.copy(), first)
    return kept


@entry_point
def sparse_candidates(candidates: Rows, scalers: Records) -> SparseCandidates:
    every, count = candidates.terms, len(candidates.starts) - 1
    room = room_for(every) + count
    own, distinct = np.empty(room, FEATURE), np.empty(room, FEATURE)
    places, values, sizes = np.empty(room, np.int64), np.empty(room), np.empty(room, np.uint16)
    starts, uses, buckets = np.zeros(count + 1, np.int64), np.zeros(room, np.int64), 16
    while buckets < 2 * room:
        buckets *= 2
    known, found, at = np.zeros(buckets, np.int32), 0, 0
    for c in range(count):
        _, size = expand(every[candidates.starts[c] : candidates.starts[c + 1]], scalers, own)
        for n in range(size):
            slot = bucket(own[n]["key"], buckets)
            while known[slot] and distinct[known[slot] - 1]["key"] != own[n]["key"]:
                slot = (slot + 1) & (buckets - 1)
            if known[slot]:
                distinct[known[slot] - 1]["value"] += own[n]["value"]
            else:
                distinct[found] = own[n]
                found += 1
                known[slot] = found
            places[at], values[at], sizes[at] = known[slot] - 1, own[n]["value"], own[n]["size"]
            uses[places[at]] += 1
            at += 1
        starts[c + 1] = at
    features = distinct[:found].copy()
    _keep_shared_means(features, uses, count)
    return SparseCandidates(features, places, values, sizes, starts, np.arange(found))


@compiled
def subset(whole: SparseCandidates, chosen: Indices, new_places: Indices) -> SparseCandidates:
    """`new_places` is space to work in: -1 for each of the whole's features, before and after."""
    starts = np.zeros(len(chosen) + 1, np.int64)
    for c in range(len(chosen)):
        starts[c + 1] = starts[c] + whole.starts[chosen[c] + 1] - whole.starts[chosen[c]]
    room, found, at = starts[-1], 0, 0
    places, values, sizes = np.empty(room, np.int64), np.empty(room), np.empty(room, np.uint16)
    features, origins = np.empty(room, FEATURE), np.empty(room, np.int64)
    uses = np.zeros(room, np.int64)
    for candidate in chosen:
        for entry in range(whole.starts[candidate], whole.starts[candidate + 1]):
            origin, value, size = whole.places[entry], whole.values[entry], whole.sizes[entry]
            if new_places[origin] < 0:
                new_places[origin], origins[found] = found, origin
                features[found] = whole.features[origin]
                features[found]["value"], features[found]["size"] = 0.0, size
                found += 1
            place = new_places[origin]
            places[at], values[at], sizes[at] = place, value, size
            features[place]["value"] += value
            uses[place] += 1
            at += 1
    for n in range(found):
        new_places[origins[n]] = -1
    _keep_shared_means(features[:found], uses, len(chosen))
    return SparseCandidates(features[:found], places, values, sizes, starts, origins[:found])


@compiled
def _keep_shared_means(features: Records, uses: Indices, candidates: int) -> None:
    """Their values come as sums over the candidates. The first is the constant."""
    for n in range(len(features)):
        features[n]["value"] *= 1 / candidates if uses[n] == candidates > 1 or n == 0 else 0.0
