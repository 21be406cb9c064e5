"""In a campaign with events, the policy scores only a shortlist, with signals for each action."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices, Vector
from cobandit_learning.collaborative.events import Visit
from cobandit_learning.collaborative.recommender import MOST_UNKNOWN
from cobandit_learning.lists.scores import Scores
from cobandit_learning.request import Request
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.campaigns.histories import STRANGER
from cobandit_server.decide.pooling import Pooled, favourites
from cobandit_server.engine.session import Session
from cobandit_server.inputs import DecisionRequest


class Shortlist(NamedTuple):
    request: Request  # as the policy gets it
    places: Indices | None = None  # of its candidates among all. None if it has them all
    eligible: int = 0  # its first so many. The others are there because they must be served

    def spread(self, scores: Scores, count: int) -> Scores:
        """Over all `count` candidates. One that was not scored has no expected reward."""
        if (places := self.places) is None:
            return scores

        def over_all(values: Vector, otherwise: float) -> Vector:
            found = np.full(count, otherwise)
            found[places[: len(values)]] = values
            return found

        return Scores(
            over_all(scores.expected, np.nan),
            over_all(scores.widths, 0.0),
            over_all(scores.priorities[: self.eligible], -np.inf),
            None if scores.temperatures is None else over_all(scores.temperatures, 0.0),
            scored=places,
            slot_order=scores.slot_order,
            floors=None if scores.floors is None else over_all(scores.floors, 0.0),
        )

    def own(self, candidates: Sequence[int]) -> Sequence[int]:
        """Their places in it."""
        if self.places is None:
            return candidates
        return list(map(self.places.tolist().index, candidates))

    def logged_signals(self, served: Sequence[int]) -> Sequence[bytes | None]:
        """A row for each of its `own` places. The first also has the mean, for its reasons."""
        if (signals := self.request.signals) is None:
            return [None] * len(served)
        first, *later = (signals[place].astype("<f4").tobytes() for place in served)
        return [first + signals.mean(axis=0).astype("<f4").tobytes(), *later]


def visits(session: Session, campaign: Campaign, asked: Sequence[DecisionRequest]) -> list[Visit]:
    named = [(each.task, each.visitor) for each in asked if each.visitor]
    if not (named and campaign.recommender):
        return [Visit(each.task, viewing=each.viewing) for each in asked]
    found = campaign.histories.of(session.db, campaign.row, named, session.now)
    histories = dict(zip(named, found, strict=True))
    return [
        histories.get((each.task, each.visitor), STRANGER).visit(each.task, each.viewing)
        for each in asked
    ]


def shortlist(
    session: Session,
    campaign: Campaign,
    pool: Pooled,
    visit: Visit,
    required: Sequence[int] = (),
    uniform: float | None = None,
) -> Shortlist:
    """`required` are served whatever the policy thinks. Without `uniform`, nothing is drawn."""
    recommender, request = campaign.recommender, pool.resolution.request
    candidates = request.candidates
    if recommender is None or not candidates.ids:
        return Shortlist(request)
    rng = None if uniform is None else np.random.default_rng([1, int(uniform * 2**53)])
    is_large = candidates.count > MOST_UNKNOWN
    favoured = candidates.places(favourites(session, campaign) if is_large else ())
    places, signals = recommender.shortlist(
        request, visit, rng, pool.links, favoured[favoured >= 0]
    )
    eligible = len(places)
    if required and len(more := np.setdiff1d(required, places)):
        places = np.concatenate([places, more])
        signals = np.concatenate([signals, recommender.signals(candidates, visit, more)])
    narrow = request._replace(
        candidates=candidates.taken(places),
        excluded=None,
        permitted=None if request.permitted is None else request.permitted[:, places],
        signals=signals,
        pins={},
        caps=(),
    )
    return Shortlist(narrow, places, eligible)
