"""What a fit gives: it picks a shortlist for a visit, and the signals that a policy ranks it by."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from cobandit_learning import signals
from cobandit_learning.arrays import Indices, Mask, Vector
from cobandit_learning.collaborative.events import Event, Visit
from cobandit_learning.collaborative.evidence import Evidence
from cobandit_learning.collaborative.first_score import FirstScore, points_of
from cobandit_learning.collaborative.links import LONG, PAGE, Links
from cobandit_learning.collaborative.offer import Offer
from cobandit_learning.collaborative.postings import Postings
from cobandit_learning.collaborative.reasons import Reason, reason
from cobandit_learning.collaborative.retrieval import Retrieval, Stock
from cobandit_learning.collaborative.statistics import Statistics
from cobandit_learning.features.listing import Listing
from cobandit_learning.features.shelf import Shelf
from cobandit_learning.features.values import Action, Candidates
from cobandit_learning.lists.rules import in_reserve
from cobandit_learning.policy import Arrays
from cobandit_learning.request import Request
from cobandit_learning.signals import Signals

FEW = 100  # candidates, which are all kept
# While events know so few actions, these many are kept, as the policy may know better from rewards.
FEW_KNOWN, MOST_UNKNOWN = 100, 2_000
DRAWN = 4  # of the shortlist, from the little known
LITTLE_KNOWN = 0.25  # the least novelty: up to three visitors
TRIAL_SHARE = 0.005  # of the slots, which go to those whatever their score
MOST_UNINDEXED = 256  # of a shelf's latest slots, which are all looked at

_postings: WeakKeyDictionary[Shelf, Postings] = WeakKeyDictionary()  # they outlast a fit


class Recommender:
    """Only `observe` changes it. It is for one thread."""

    def __init__(self, arrays: Arrays) -> None:
        self._arrays, self._statistics = arrays, Statistics(arrays)
        self._offers: WeakKeyDictionary[Candidates, Offer] = WeakKeyDictionary()
        self._stocks: WeakKeyDictionary[Shelf, Stock] = WeakKeyDictionary()
        self._known_postings = Postings()  # whose rows have the most visitors first
        self.kinds, self.trained = self._statistics.kinds, arrays["trained"]
        self.first_score = FirstScore(*(arrays[name] for name in FirstScore._fields))

    @classmethod
    def restored(cls, arrays: Arrays) -> Recommender:
        return cls(arrays)

    def arrays(self) -> Arrays:
        """As it was fitted, with no visitor's id. What was observed must be observed again."""
        return self._arrays

    @property
    def nbytes(self) -> int:
        offers = sum(100 * len(each) + 8 * each.features.nnz for each in self._offers.values())
        fitted = sum(array.nbytes for array in self._arrays.values())
        return int(fitted + self._statistics.popularity.nbytes + offers)

    def observe(self, events: Sequence[Event]) -> None:
        """Those since the fit, in the order stored. How they are batched changes nothing."""
        self._statistics.popularity.observe(events, self.kinds.weights(events))

    @property
    def knows_few(self) -> bool:
        return len(self._statistics.popularity.ids) < FEW_KNOWN

    def preparing(self, listing: Listing) -> Iterator[None]:
        """Short steps, after which `retrieve` has no pass to make over this catalogue."""
        shelf = listing.shelf
        if shelf not in self._stocks:
            self._stocks[shelf] = Stock()
            _postings.setdefault(shelf, Postings())
        yield from self._stocks[shelf].matching(self._statistics, listing)
        known = self._statistics.features
        yield from self._known_postings.adding(known.indptr, known.indices)
        starts, features = shelf.likeness_starts.array, shelf.likeness.array
        yield from _postings[shelf].adding(starts, features, MOST_UNINDEXED)

    def retrieve(
        self, listing: Listing, allowed: Mask, slots: int, visit: Visit, turn: float
    ) -> tuple[Indices, Links]:
        """Allowed places that have all that a shortlist is likely to take, some of them twice."""
        for _ in self.preparing(listing):
            pass
        links = Links(self._statistics, visit, partial(self._describe, listing))
        search = Retrieval(self._statistics, self._stocks[listing.shelf], listing, allowed, slots)
        own = search.own(visit, links)
        found = [own, search.popular(visit.task, len(own))]
        if links.exist:
            view, postings = PAGE if visit.viewing else LONG, _postings[listing.shelf]
            found.append(search.linked(links, len(own)))
            found.append(search.alike(links, view, self._known_postings, postings, turn))
        return np.concatenate(found), links

    def shortlist(
        self,
        request: Request,
        visit: Visit,
        rng: np.random.Generator | None,
        links: Links | None = None,
        favoured: Indices | None = None,
    ) -> tuple[Indices, Signals]:
        """Ascending places among the candidates, and a row of signals for each.

        It leaves out `request.excluded`, which must cover what is being viewed. It has enough for
        each slot of `request.permitted`. Without `rng` nothing is drawn, as suits a preview.
        `links` are those that `retrieve` gave, and `favoured` places are taken on trust.
        """
        evidence = Evidence(self._statistics, self._offer(request.candidates), visit, links)
        allowed = request.allowed_mask()
        if allowed.sum() <= max(MOST_UNKNOWN if self.knows_few else FEW, request.slots):
            places = np.flatnonzero(allowed)
        else:
            masks = [allowed] if request.permitted is None else np.unique(request.permitted, axis=0)
            found = [evidence.shortlist(allowed & mask, request.slots) for mask in masks]
            found += [] if favoured is None else [favoured[allowed[favoured]]]
            places = np.unique(np.concatenate(found))
        if request.caps:  # or its best might all be alike, and leave the list short
            popular = evidence.shares.of_task[1]
            places = np.union1d(places, in_reserve(request.caps, popular, allowed, request.slots))
        drawn = _little_known(evidence, allowed, rng)
        places = np.union1d(places, drawn)
        rows = self._signals(evidence, places)
        if rng is not None and len(drawn) and rng.random() < TRIAL_SHARE * request.slots:
            tried = np.searchsorted(places, drawn)
            rows[tried[signals.trusted_scores(rows[tried]).argmax()], signals.ON_TRIAL] = 1
        return places, rows

    def signals(self, candidates: Candidates, visit: Visit, places: Indices) -> Signals:
        """Of any candidates, whether or not a shortlist would have them."""
        return self._signals(Evidence(self._statistics, self._offer(candidates), visit), places)

    def popularity(self, candidates: Candidates, task: str) -> Vector:
        """Each one's share of the task's recent events: the best sellers have the most."""
        return np.asarray(self._offer(candidates).shares(task).of_task[1])

    def reason(self, visit: Visit, action: Action | str) -> Reason:
        """An id will do, but an action without events is like others only by its features."""
        shown = Action(action) if isinstance(action, str) else action
        return reason(self._statistics, str(self._arrays["main_kind"][0]), visit, shown)

    def _describe(self, listing: Listing, ids: list[str]) -> tuple[Mask, sparse.csr_array]:
        places = listing.places(ids)
        offered = listing.taken(places[places >= 0])
        return places >= 0, self._statistics.likeness.rows(offered.actions)

    def _offer(self, candidates: Candidates) -> Offer:
        if not candidates.reused:
            return Offer(candidates, self._statistics)
        if candidates not in self._offers:
            self._offers[candidates] = Offer(candidates, self._statistics)
        return self._offers[candidates]

    def _signals(self, evidence: Evidence, places: Indices) -> Signals:
        measures, ignored = evidence.measures(places), evidence.ignored(places)
        had = measures["had"]
        columns: dict[str, Vector | Signals | float] = {
            "first score": self.first_score(points_of(measures, len(places))).clip(-20, 20),
            "popular": measures["usual"] + 3,
            "trending": 2 * (measures["short"] - measures["long"]),
            "had before": had,
            "has it often": (measures["rate"] - measures["usual"]) * had,
            "goes with the page": measures["with page"],
            "goes with recent history": measures["with recent"],
            "suits their taste": measures["taste"],
            "has like features": measures["like page"] + measures["like history"],
            "little known": measures["novelty"],
            "ignored": (ignored > 0) * (1 - had),
            "ignored often": np.log(ignored.clip(1)) * (1 - had),
            "ignored, but had before": np.log1p(ignored) * had,
            "length of history": measures["actions"] / 2,
            "on a page": measures["on page"],
        }
        rows = np.zeros((len(places), len(signals.NAMES)), np.float32)
        for name, column in columns.items():
            rows[:, signals.NAMES.index(name)] = column
        return rows


def _little_known(evidence: Evidence, allowed: Mask, rng: np.random.Generator | None) -> Indices:
    places = np.flatnonzero(allowed & (evidence.shares.novelty >= LITTLE_KNOWN))
    if rng is None or not len(places):
        return places[:0]
    return np.unique(places[rng.integers(len(places), size=DRAWN)])
