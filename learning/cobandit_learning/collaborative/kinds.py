"""How much each kind of event says that a visitor wants an action, from -1 to 1."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cobandit_learning.arrays import Indices, Vector
from cobandit_learning.collaborative.events import Event

UNKNOWN = 0.5  # the prior of a name that says nothing
FIRM = 0.5  # an event of this weight lifts an earlier return or dislike
LOW_RATING = 0.6  # of the top of the scale: up to 3 of 5 stars is no liking
EVIDENCE = 50.0  # visitors, at which the data counts as much as the prior


class Meaning(NamedTuple):
    prior: float
    does: str = "chooses"
    done: str = "chosen"


_RATED = Meaning(1.0, "likes", "liked")
# The first that matches the start of a word in the name counts, so "remove_from_cart" is no cart.
_MEANINGS = {
    r"dislik|unlik|hide|hidden|block|downvot|(thumbs?|vote) ?down|not interest": Meaning(-1.0),
    r"return(s|ed)?\b|refund|cancel": Meaning(-0.5),
    r"remov|skip|dismiss|unsubscrib|unfollow|unfav|unsave|low rating": Meaning(-0.2),
    r"impression|shown|view item list": Meaning(0.02, "sees", "seen"),
    r"(page|product|item|detail)?view|detail|visit|open": Meaning(0.15, "views", "viewed"),
    r"click|tap|select": Meaning(0.25, "clicks", "clicked"),
    r"(addto)?(cart|basket|wish)|checkout|save|bookmark": Meaning(0.5, "picks", "picked"),
    r"purchas|buy|bought|order|transaction|sale|book": Meaning(1.0, "buys", "bought"),
    r"like|love|favou?rit|upvot|(thumbs?|vote) ?up": Meaning(1.0, "likes", "liked"),
    r"rat(e|ing)|review|star(s|red)?\b": _RATED,
    r"play|listen|stream": Meaning(0.6, "plays", "played"),
    r"watch": Meaning(0.6, "watches", "watched"),
    r"read": Meaning(0.6, "reads", "read"),
}
_OTHER = Meaning(UNKNOWN)


@lru_cache(maxsize=1024)
def meaning(kind: str) -> Meaning:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", kind).lower()
    return next((m for start, m in _MEANINGS.items() if re.search(rf"\b({start})", words)), _OTHER)


class Kinds(NamedTuple):
    learned: Mapping[str, float]  # the others have their priors
    top_rating: float = 5.0

    def name(self, event: Event) -> str:
        """Its value can turn an event into its opposite."""
        if event.value is None:
            return event.kind
        if meaning(event.kind) is _RATED:
            return "low rating" if event.value <= LOW_RATING * self.top_rating else event.kind
        return "return" if event.value < 0 < meaning(event.kind).prior else event.kind

    def weight(self, name: str) -> float:
        return self.learned.get(name, meaning(name).prior)

    def names(self, events: Iterable[Event]) -> list[str]:
        return [each.kind if each.value is None else self.name(each) for each in events]

    def weights(self, events: Sequence[Event]) -> Vector:
        names = self.names(events)
        known = {name: self.weight(name) for name in set(names)}
        return np.fromiter(map(known.__getitem__, names), float, len(names))

    def with_lifts(self, lifts: Mapping[str, tuple[float, int]]) -> Kinds:
        """From each kind's log lift in predicting what visitors had later, and their number.

        A name that is understood keeps its sign: people return things of the sort that they buy.
        """
        best = max([0.2, *(lift * n / (n + EVIDENCE) for lift, n in lifts.values())])
        learned = {}
        for name, (lift, visitors) in lifts.items():
            prior = meaning(name).prior
            weight = prior + (lift / best - prior) * visitors / (visitors + EVIDENCE)
            low, high = (-1.0, 1.0) if meaning(name) is _OTHER else sorted((prior / 2, prior * 2))
            learned[name] = min(max(weight, low, -1.0), high, 1.0)
        if max(learned.values(), default=0.0) < 0.1:  # nothing would be left to learn from
            learned = {}
        return self._replace(learned=learned)


def top_rating(events: Sequence[Event]) -> float:
    """The top of the scale, which no one visitor can set."""
    rated = (e for e in events if e.value is not None and meaning(e.kind) is _RATED)
    highest: dict[str, float] = {}
    for event in rated:
        highest[event.visitor] = max(highest.get(event.visitor, -np.inf), event.value or 0.0)
    return float(np.quantile([*highest.values()], 0.9, method="lower")) if highest else 5.0


def standing(pairs: Indices, times: Vector, weights: Vector) -> tuple[NDArray[np.bool_], Vector]:
    """Which events count for their pair of a visitor and an action, and each pair's strength.

    A negative event voids those before it. The strength is that of the strongest that is left.
    """
    count, against = int(pairs.max(initial=-1)) + 1, weights < 0
    strengths, counts = np.zeros(count), weights > 0
    worst, voided = np.zeros(count), np.full(count, -np.inf)
    if against.any():
        np.maximum.at(voided, pairs[against], times[against])
        np.minimum.at(worst, pairs[against], weights[against])
        counts &= times > voided[pairs]
    np.maximum.at(strengths, pairs[counts], weights[counts])
    strengths = np.where((worst < 0) & (strengths < FIRM), worst, strengths)
    return counts & (strengths[pairs] > 0), strengths
