"""Draws the list that is served, from a policy's scores or from the holdout."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices, Mask, Vector
from cobandit_learning.lists import choice
from cobandit_learning.lists.choice import Distribution, Holdout, Tiers
from cobandit_learning.lists.layout import Layout
from cobandit_learning.lists.scores import Scores
from cobandit_learning.lists.slot_by_slot import SlotBySlot
from cobandit_learning.lists.softmax import Softmax
from cobandit_learning.request import Request

# From the candidates that are excluded, and the slots to fill.
Order = Callable[[Indices | Mask | None, int], Distribution]


class Serving(NamedTuple):
    """Who chooses one list, besides the policy."""

    holdout: float = 0.0  # the chance that it had of choosing: 0 or 1 if that was settled earlier
    held_out: bool = False
    holdout_keeps_order: bool = False  # or else it chooses at random
    shadow: bool = False  # the caller's own order is served, and the policy only proposes
    own_order: Vector | None = None  # the highest first, unless that is the order of the offer
    at_random: Distribution | None = None  # the holdout's, if these candidates are only a pool


class Draw(NamedTuple):
    """The sequences have an entry for each slot."""

    served: Sequence[int]
    probabilities: Sequence[float]
    proposals: Sequence[int] | None  # in shadow mode, what the policy would have served
    held_out: bool
    first_slot: Vector  # every candidate's probability of being drawn first, the holdout included
    on_offer: Indices | None  # those that the rules allowed then, unless that is all
    # When each was drawn, or None for a pin. None if all were, from the top down.
    turns: Sequence[int | None] | None = None

    @property
    def lead(self) -> int | None:
        """The slot that was drawn first, if any was."""
        return 0 if self.turns is None else self.turns.index(0) if 0 in self.turns else None


def draw(request: Request, scores: Scores, serving: Serving, uniform: float) -> Draw:
    """`uniform`, from [0, 1), is all the chance that it takes."""
    count, slot_order = request.candidates.count, scores.slot_order
    is_plain = not (request.pins or request.caps or slot_order) and request.permitted is None
    layout = None if is_plain else Layout(request)
    slots = layout.slots if layout else request.slots
    if layout and not (slots and len(layout.open_to([]))):
        return _pins_alone(request, layout, serving)
    own = _under_rules(request, layout, partial(by_scores, scores), scores.priorities)
    proposals = holdout = None
    if serving.shadow:
        proposals = _arranged(layout, own.draw(slots, uniform), slot_order)[0]
    if serving.shadow or serving.holdout == 1:
        own, slot_order = _without_policy(request, layout, serving), None
    elif serving.holdout:
        other = _without_policy(request, layout, serving)
        if layout and slot_order and serving.holdout_keeps_order:
            other = _in_turns(layout, other.draw(slots, uniform), slot_order)
        holdout = Holdout(serving.holdout, other)
    first_slot = own.first_slot(count)
    if holdout:
        share, other = holdout
        first_slot = (1 - share) * first_slot + share * other.first_slot(count)
    drawn = (holdout.distribution if holdout and serving.held_out else own).draw(slots, uniform)
    served, turns = _arranged(layout, drawn, slot_order)
    chances = own.probabilities(drawn, holdout)
    if turns is not None:
        chances = [1.0 if turn is None else chances[turn] for turn in turns]
    if proposals is not None:  # under `max_per`, two lists may end at different lengths
        proposals = [*proposals, *served[len(proposals) :]][: len(served)]
    on_offer = None if request.excluded is None else request.allowed()
    on_offer = layout.open_to([]) if layout else on_offer
    return Draw(served, chances, proposals, serving.held_out, first_slot, on_offer, turns)


def whatever_the_scores(request: Request, serving: Serving, uniform: float) -> Sequence[int]:
    """The candidates that `draw` will serve even if the policy wants none of them."""
    pinned = list(request.pins.values())
    if not (serving.shadow or serving.held_out):
        return pinned
    layout = Layout(request)
    if not (layout.slots and len(layout.open_to([]))):
        return pinned
    return [*pinned, *_without_policy(request, layout, serving).draw(layout.slots, uniform)]


def of_policy(request: Request, scores: Scores) -> Distribution:
    """Over the candidates in the order of their drawing."""
    return _under_rules(request, Layout(request), partial(by_scores, scores), scores.priorities)


def by_scores(scores: Scores, excluded: Indices | Mask | None, slots: int) -> Distribution:
    """Over lists of that many, the best first, from the candidates that are not excluded."""
    priorities = scores.priorities
    if scores.temperatures is None:
        return choice.by_score(priorities, scores.widths, excluded, slots)
    if excluded is not None:
        priorities = priorities.copy()
        priorities[excluded] = -np.inf
    return Softmax(priorities, scores.temperatures.item(priorities.argmax()), scores.floors)


def _under_rules(
    request: Request, layout: Layout | None, order: Order, priorities: Vector | None = None
) -> Distribution:
    """One whose priority is -inf is not on the shortlist."""
    count = request.candidates.count
    if layout is None:
        return order(request.excluded, request.slots)
    if not request.caps and request.permitted is None:
        return order(_others(count, layout.open_to([])), layout.slots)

    def choose(left: Indices) -> Vector:
        if priorities is not None and (priorities[left] == -np.inf).all():
            return np.zeros(count)
        return order(_others(count, left), 1).first_slot(count)

    return SlotBySlot(layout.open_to, choose)


def _without_policy(request: Request, layout: Layout | None, serving: Serving) -> Distribution:
    if serving.at_random:
        return serving.at_random

    def order(excluded: Indices | Mask | None, slots: int) -> Distribution:
        allowed = _others(request.candidates.count, excluded)
        if serving.shadow or serving.holdout_keeps_order:
            return choice.in_order(allowed, serving.own_order, slots)
        return choice.at_random(allowed)

    return _under_rules(request, layout, order)


def _in_turns(layout: Layout, top_down: Sequence[int], slot_order: Sequence[int]) -> Distribution:
    """A list that is fixed from the top down, as it comes out when drawn in another order."""
    turns = [turn for turn in layout.turns(len(top_down), slot_order) if turn is not None]
    return Tiers([np.array([each]) for _, each in sorted(zip(turns, top_down, strict=True))])


def _arranged(
    layout: Layout | None, drawn: Sequence[int], slot_order: Sequence[int] | None
) -> tuple[Sequence[int], Sequence[int | None] | None]:
    if layout is None:
        return drawn, None
    turns = layout.turns(len(drawn), slot_order)
    return layout.filled(drawn, turns), turns


def _pins_alone(request: Request, layout: Layout, serving: Serving) -> Draw:
    turns = layout.turns(0, None)
    served = layout.filled([], turns)
    on_offer, proposals = np.array(served[:1], np.intp), served if serving.shadow else None
    first_slot = np.bincount(on_offer, minlength=request.candidates.count).astype(float)
    return Draw(
        served, [1.0] * len(served), proposals, serving.held_out, first_slot, on_offer, turns
    )


def _others(count: int, some: Indices | Mask | None) -> Indices:
    return np.arange(count) if some is None else np.delete(np.arange(count), some)
