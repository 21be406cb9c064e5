"""Draws the list that is served, from a policy's scores or from the holdout."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices, Vector
from cobandit_learning.lists import choice
from cobandit_learning.lists.choice import Distribution, Holdout
from cobandit_learning.lists.restricted_slots import RestrictedSlots
from cobandit_learning.lists.scores import Scores
from cobandit_learning.request import Request

# From the number of candidates, those that are excluded, and the slots to fill.
Order = Callable[[int, Indices | None, int], Distribution]


class Serving(NamedTuple):
    """Who chooses, besides the policy."""

    holdout: float = 0.0  # its share of the decisions
    holdout_keeps_order: bool = False  # or else it chooses at random
    shadow: bool = False  # the caller's own order is served, and the policy only proposes


class Draw(NamedTuple):
    """The sequences have an entry for each slot."""

    served: Sequence[int]
    probabilities: Sequence[float]
    proposals: Sequence[int] | None  # in shadow mode, what the policy would have served
    held_out: bool
    first_slot: Vector  # every candidate's probability of coming first, the holdout included


def draw(
    request: Request, scores: Scores, serving: Serving, held_out: bool, uniform: float
) -> Draw:
    """`uniform`, from [0, 1), is all the chance that it takes."""
    own, count = of_policy(request, scores), request.candidates.count
    proposals = holdout = None
    if serving.shadow:
        proposals, own = own.draw(request.slots, uniform), _under_rules(request, _as_offered)
    first_slot = own.first_slot(count)
    if share := serving.holdout:
        order = _as_offered if serving.holdout_keeps_order else _at_random
        holdout = Holdout(share, _under_rules(request, order))
        first_slot = (1 - share) * first_slot + share * holdout.distribution.first_slot(count)
    served = (holdout.distribution if holdout and held_out else own).draw(request.slots, uniform)
    return Draw(served, own.probabilities(served, holdout), proposals, held_out, first_slot)


def without_policy(
    request: Request, serving: Serving, held_out: bool, uniform: float
) -> Sequence[int]:
    """What `draw` will serve whatever the scores, if anything."""
    if not (serving.shadow or held_out):
        return ()
    order = _as_offered if serving.shadow or serving.holdout_keeps_order else _at_random
    return _under_rules(request, order).draw(request.slots, uniform)


def of_policy(request: Request, scores: Scores) -> Distribution:
    return _under_rules(request, lambda _, excluded, slots: scores.distribution(excluded, slots))


def _under_rules(request: Request, order: Order) -> Distribution:
    count = request.candidates.count
    if request.permitted is None:
        return order(count, request.excluded, request.slots)
    return RestrictedSlots(
        request.permitted, lambda left: order(count, _others(count, left), 1).first_slot(count)
    )


def _as_offered(count: int, excluded: Indices | None, slots: int) -> Distribution:
    return choice.as_offered(_others(count, excluded), slots)


def _at_random(count: int, excluded: Indices | None, slots: int) -> Distribution:
    return choice.at_random(_others(count, excluded))


def _others(count: int, some: Indices | None) -> Indices:
    return np.arange(count) if some is None else np.delete(np.arange(count), some)
