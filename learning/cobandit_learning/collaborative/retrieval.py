"""Finds the few hundred actions of a large catalogue that could be on a visit's shortlist."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from cobandit_learning.arrays import Growing, Indices, Mask, best, found_in
from cobandit_learning.collaborative.events import Visit
from cobandit_learning.collaborative.evidence import FROM_EACH
from cobandit_learning.collaborative.links import LONG, PAGE, RECENT, Links
from cobandit_learning.collaborative.postings import Postings
from cobandit_learning.collaborative.statistics import Statistics
from cobandit_learning.features.listing import Listing
from cobandit_learning.features.order import Order

SPARE = 2  # times what the shortlist takes of a source, whose order is only rough here
STRONGEST = 24  # features of a visit, by which like actions are looked for
ALIKE_KNOWN, ALIKE_ANY = 150, 300  # of those that visitors have had, and of all
MATCHED_AT_ONCE = 4000  # ids


class Stock:
    """Where on a shelf the actions are that one fit knows. Both only grow."""

    def __init__(self) -> None:
        self._first_slots = Growing(np.zeros(0, np.intp))  # of each row, or -1
        self._later_rows = Growing(np.zeros(0, np.intp))  # of each slot after the first, or -1
        self._unknown: dict[str, list[int]] = defaultdict(list)  # those that have -1

    def matching(self, statistics: Statistics, listing: Listing) -> Iterator[None]:
        """Short steps, after which it is up to date."""
        known, first, ids = statistics.popularity, listing.order.first, listing.shelf.ids
        while (done := len(self._first_slots.array)) < len(known.ids):
            new = known.ids[done : done + MATCHED_AT_ONCE]
            self._first_slots.extend(found_in(first, np.array(new, object)))
            for row, id_ in enumerate(new if self._unknown else (), done):
                self._later_rows.array[self._unknown.pop(id_, [])] = row
            yield
        while len(first) + (done := len(self._later_rows.array)) < len(ids.array):
            new = ids.array[len(first) + done :][:MATCHED_AT_ONCE].tolist()
            self._later_rows.extend([known.rows.get(id_, -1) for id_ in new])
            for later, id_ in enumerate(new, done):
                if id_ not in known.rows:
                    self._unknown[id_].append(later)
            yield

    def places(self, order: Order, rows: Indices) -> Indices:
        """-1 for each that is not listed."""
        places = order.places_of_first(self._first_slots.array[rows])
        if not len(order.later):
            return places
        of_rows = np.full(len(self._first_slots.array) + 1, -1, np.int32)
        of_rows[self._later_rows.array[order.later - len(order.first)]] = order.later_places
        return np.asarray(np.maximum(places, of_rows[rows]))


class Retrieval:
    """Each method gives places in the listing, all of which are allowed."""

    def __init__(
        self, statistics: Statistics, stock: Stock, listing: Listing, allowed: Mask, slots: int
    ) -> None:
        self._statistics, self._stock, self._listing = statistics, stock, listing
        self._allowed, self._count = allowed, SPARE * max(FROM_EACH, 2 * slots)

    def own(self, visit: Visit, links: Links) -> Indices:
        return self._kept(self._listing.places([*links.history.ids, *visit.ignored]))

    def popular(self, task: str, had: int) -> Indices:
        """It looks beyond the leaders only if rules leave too few of those."""
        scores, leaders = self._statistics.popularity.ranking(task)
        count = 2 * self._count + had  # for two half-lives
        found = self._kept(self._places(leaders))
        if len(found) < count and len(leaders) < len(scores):
            places = self._places(np.arange(len(scores)))
            return np.asarray(places[best(scores * self._is_allowed(places), count)])
        return found[:count]

    def linked(self, links: Links, had: int) -> Indices:
        found = []
        for reach, views in (links.together, (PAGE, RECENT)), (links.taste, (RECENT, LONG)):
            places = self._places(reach.columns)
            sums = reach.sums * self._is_allowed(places)
            found += [places[best(sums[view], self._count + had)] for view in views]
        return np.concatenate(found)

    def alike(
        self, links: Links, view: int, known: Postings, all_: Postings, turn: float
    ) -> Indices:
        features = links.profiles.columns
        weights = links.profiles.sums[view] * self._statistics.likeness.rarity[features]
        strongest = best(weights, STRONGEST)
        features, weights = features[strongest], weights[strongest]
        rows = known.some(features, weights, ALIKE_KNOWN, None)
        latest = np.arange(all_.count, len(self._listing.shelf))
        slots = np.append(all_.some(features, weights, ALIKE_ANY, turn), latest)
        return self._kept(np.append(self._places(rows), self._listing.order.places_of_slots(slots)))

    def _places(self, rows: Indices) -> Indices:
        return self._stock.places(self._listing.order, rows)

    def _is_allowed(self, places: Indices) -> Mask:
        return np.asarray((places >= 0) & self._allowed[places])

    def _kept(self, places: Indices) -> Indices:
        return np.asarray(places[self._is_allowed(places)])
