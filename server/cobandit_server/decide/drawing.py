"""Draws what to serve from a batch's rankings, or from the holdout."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices, Vector
from cobandit_learning.lists import choice
from cobandit_learning.lists.choice import Distribution, Holdout
from cobandit_learning.lists.rankings import Rankings
from cobandit_learning.lists.restricted_slots import RestrictedSlots
from cobandit_learning.lists.sampling import draw_each
from cobandit_learning.policy import Ranking
from cobandit_learning.request import Request
from cobandit_server.settings import Settings


class Chances(NamedTuple):
    """All the chance in a batch. Each has an entry for each request."""

    holdouts: list[bool]  # whether the holdout decides
    uniforms: Vector

    @classmethod
    def of(
        cls, settings: Settings, rng: np.random.Generator, earlier: int, count: int
    ) -> "Chances":
        """With a seed they depend only on how many decisions came `earlier`, not on batching."""
        if settings.seed is not None:
            rng = np.random.Generator(np.random.PCG64(settings.seed).advance(2 * earlier))
        sides, uniforms = rng.random((count, 2)).T.copy()
        return cls((sides < _holdout_share(settings)).tolist(), uniforms)


class Drawn(NamedTuple):
    """The lists have an entry for each slot: every request's first, and then the later ones."""

    requests: list[int]
    slots: list[int]
    candidates: list[int]
    probabilities: list[float]
    proposals: list[int | None]  # in shadow mode, what the policy would have served
    first_slots: Vector  # every candidate's probability of coming first, the holdout included
    later: dict[int, range]  # by request, the places of its later slots in the lists

    def places_of(self, request: int) -> list[int]:
        return [request, *self.later.get(request, ())]


def draw(
    settings: Settings, requests: Sequence[Request], rankings: Rankings, chances: Chances
) -> Drawn:
    """Most requests take one of all their candidates, and are drawn together."""
    count, starts = len(requests), rankings.starts
    served = draw_each(rankings.first_slots, starts, chances.uniforms)
    first_slots = _with_holdout(settings, rankings)
    drawn = Drawn(
        requests=list(range(count)),
        slots=[0] * count,
        candidates=served.tolist(),
        probabilities=first_slots[starts[:-1] + served].tolist(),
        proposals=[None] * count,
        first_slots=first_slots,
        later={},
    )
    for n, (request, is_held_out) in enumerate(zip(requests, chances.holdouts, strict=True)):
        is_restricted = request.excluded is not None or request.permitted is not None
        if is_restricted or request.slots > 1 or is_held_out or settings.shadow:
            _draw_alone(settings, n, request, rankings, chances, drawn)
    return drawn


def _draw_alone(
    settings: Settings, n: int, request: Request, rankings: Rankings, chances: Chances, drawn: Drawn
) -> None:
    """Replaces what was drawn for request n."""
    holdout, own = _holdout(settings, request), _own(request, rankings.ranking(n))
    uniform, count = chances.uniforms.item(n), request.candidates.count
    proposals: Sequence[int | None] = [None] * request.slots
    if settings.shadow:
        proposals, own = own.draw(request.slots, uniform), _as_offered(request)
    drawing = holdout.distribution if holdout and chances.holdouts[n] else own
    served = drawing.draw(request.slots, uniform)
    first = own.first_slot(count)
    if holdout:
        first = (1 - holdout.share) * first + holdout.share * holdout.distribution.first_slot(count)
    drawn.first_slots[rankings.starts[n] : rankings.starts[n + 1]] = first
    probabilities = own.probabilities(served, holdout)
    drawn.candidates[n], drawn.probabilities[n] = served[0], probabilities[0]
    drawn.proposals[n] = proposals[0]
    drawn.later[n] = later = range(len(drawn.slots), len(drawn.slots) + len(served) - 1)
    drawn.requests.extend([n] * len(later))
    drawn.slots.extend(range(1, len(served)))
    drawn.candidates.extend(served[1:])
    drawn.probabilities.extend(probabilities[1:])
    drawn.proposals.extend(proposals[1:])


def _holdout_share(settings: Settings) -> float:
    return 0.0 if settings.shadow else settings.holdout


def _with_holdout(settings: Settings, rankings: Rankings) -> Vector:
    share, starts = _holdout_share(settings), rankings.starts
    mixed = (1 - share) * rankings.first_slots
    if share and settings.holdout_choice == "first":
        mixed[starts[:-1]] += share
    elif share:
        sizes = np.diff(starts)
        mixed += (share * (1 / sizes)).repeat(sizes)
    return mixed


def _holdout(settings: Settings, request: Request) -> Holdout | None:
    if not _holdout_share(settings):
        return None
    is_first = settings.holdout_choice == "first"
    return Holdout(settings.holdout, (_as_offered if is_first else _at_random)(request))


def _own(request: Request, ranking: Ranking) -> Distribution:
    if request.permitted is None:
        return ranking.distribution
    count = len(request.candidates)

    def choose(left: Indices) -> Vector:
        # A ranking works its distribution out from what its request says at the time.
        before = request.excluded, request.slots
        request.excluded, request.slots = np.delete(np.arange(count), left), 1
        chances = ranking.distribution.first_slot(count)
        request.excluded, request.slots = before
        return chances

    return RestrictedSlots(request.permitted, choose)


def _as_offered(request: Request) -> Distribution:
    if request.permitted is None:
        return choice.as_offered(request.allowed(), request.slots)
    count = len(request.candidates)
    return RestrictedSlots(
        request.permitted, lambda left: choice.as_offered(left, 1).first_slot(count)
    )


def _at_random(request: Request) -> Distribution:
    if request.permitted is None:
        return choice.at_random(request.allowed())
    count = len(request.candidates)
    return RestrictedSlots(request.permitted, lambda left: choice.at_random(left).first_slot(count))
