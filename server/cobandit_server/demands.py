"""Refuses features that would take a policy too much work or memory, before anything is stored."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from operator import add, countOf
from typing import NamedTuple
from weakref import WeakKeyDictionary

from cobandit_learning.collaborative.recommender import MOST_UNKNOWN
from cobandit_learning.features.listing import Listing
from cobandit_learning.features.shelf import Shelf
from cobandit_learning.features.values import Action, Candidates, Name, Named
from cobandit_learning.linear.encoding import count_terms
from cobandit_server import limits
from cobandit_server.refusal import RefusalError, quoted

# As `factor` has them: the features of a number, a feature's latent weights, and the signals that
# each of a context's features is paired with.
_PER_NUMBER, _LATENT, _SIGNALS = 3, 4, 8
_CONSTANT_AND_ID = 2
# Any one action leaves a linear policy room for a context of so many numbers, too.
SMALL_CONTEXT = 10


def check_linear(candidates: Candidates, context: Named, most_columns: int) -> None:
    """The encoder looks each value of the context up with each column that is in use."""
    columns = min(candidates.values + candidates.count, most_columns)
    if _size(context) * columns > limits.CROSSES.most:
        columns = min(len(candidates.names) + candidates.count, most_columns)
        limits.CROSSES.check("context", _size(context) * columns)
    if candidates.values * (1 + len(context.names)) > limits.TERMS.most:
        limits.TERMS.check("features", count_terms(candidates.names, context))


def check_factor(candidates: Candidates, context: Named, *, shortlisted: bool = False) -> None:
    """It scores all candidates or a shortlist, and may have to learn from any one."""
    if _surely_fits(_size(context), candidates):
        return
    if isinstance(candidates, Listing) and 2 * len(candidates) >= len(candidates.shelf):
        with suppress(RefusalError):  # which may be due to an action that is not listed
            _check_offer(_of_shelf(candidates.shelf), context, shortlisted)
            return
    if (offer := _offers.get(candidates)) is None:
        offer = _offers[candidates] = _Offer.of(candidates)
    _check_offer(offer, context, shortlisted)


def _check_offer(offer: "_Offer", context: Named, shortlisted: bool) -> None:
    size, visitor = _size(context), _Shape.of(context.names)
    for shape, action_id in offer.shapes.items():
        action = f"action {quoted(action_id)}" if action_id else "a candidate"
        weights = _weights(visitor, shape, with_signals=shortlisted)
        limits.WEIGHTS.check(f"the features of {action} and the context", weights)
    worded = visitor._replace(plain=visitor.plain + size - len(context.names))
    pairs = _pairs(worded, offer.whole)
    if shortlisted:
        pairs = min(pairs, MOST_UNKNOWN * _pairs(worded, offer.largest))
    limits.PAIRS.check("features", pairs)


def check_room_for_a_context(field: str, actions: Sequence[Action]) -> None:
    """Under `factor`."""
    visitor = _Shape.of_numbers(SMALL_CONTEXT)
    for n, action in enumerate(actions):
        if _weights(visitor, _Shape.of_numbers(action.size)) > limits.WEIGHTS.most:
            where = f"{field}[{n}].features and a context of {SMALL_CONTEXT} numbers"
            limits.WEIGHTS.check(where, _weights(visitor, _Shape.of(action.named.names)))


class _Shape(NamedTuple):
    plain: int  # features that are no place of an embedding
    places: int = 0
    embeddings: int = 0
    latent: int = 0  # those that have latent weights

    @classmethod
    def of(cls, names: Collection[Name], *, has_id: bool = True) -> "_Shape":
        places = [name[1] for name in names if isinstance(name[-1], int)]
        numbers = countOf(map(len, names), 1)
        terms = has_id + len(names)
        plain = 1 + terms - len(places) + (_PER_NUMBER - 1) * numbers
        return cls(plain, len(places), places.count(0), terms)

    @classmethod
    def of_numbers(cls, count: int) -> "_Shape":
        """The largest that so many values can have."""
        return cls(_CONSTANT_AND_ID + _PER_NUMBER * count, latent=1 + count)


class _Offer(NamedTuple):
    shapes: dict[_Shape, str]  # each with the id of an action that has it
    whole: _Shape  # of the distinct features
    largest: _Shape  # no action has more, with its words

    @classmethod
    def of(cls, candidates: Candidates) -> "_Offer":
        actions, whole = candidates.actions, _Shape.of(candidates.names)
        words = {word for action in actions for _, some in action.named.words for word in some}
        shapes = {_Shape.of(each.named.names, has_id=bool(each.id)): each.id for each in actions}
        whole = whole._replace(plain=whole.plain + len(words) + candidates.count)
        plain, places, *_ = map(max, zip(*shapes, strict=True))
        most_words = max(action.size - len(action.named.names) for action in actions)
        return cls(shapes, whole, _Shape(plain + most_words, places))


_offers: WeakKeyDictionary[Candidates, _Offer] = WeakKeyDictionary()  # as catalogues come again
_shelves: WeakKeyDictionary[Shelf, tuple[int, _Offer]] = WeakKeyDictionary()  # of so many slots


def _of_shelf(shelf: Shelf) -> _Offer:
    """At least that of any listing of it. A change costs only a look at what has changed."""
    done, offer = _shelves.get(shelf, (0, _Offer({}, _Shape(0), _Shape(0))))
    if done < len(shelf):
        new = _Offer.of(Candidates.of([shelf[slot] for slot in range(done, len(shelf))]))
        whole = _Shape(*map(add, offer.whole, new.whole))
        offer = _Offer(
            offer.shapes | new.shapes, whole, _Shape(*map(max, offer.largest, new.largest))
        )
        _shelves[shelf] = len(shelf), offer
    return offer


def _surely_fits(context_size: int, candidates: Candidates) -> bool:
    """Even if every value were a number. That settles most calls without a look at their names."""
    visitor = _CONSTANT_AND_ID + _PER_NUMBER * context_size
    whole = _CONSTANT_AND_ID * candidates.count + _PER_NUMBER * candidates.values
    if (visitor + _LATENT) * (whole + _LATENT + _SIGNALS) <= limits.WEIGHTS.most:
        return True
    if visitor * whole > limits.PAIRS.most:
        return False
    some = candidates.largest if isinstance(candidates, Listing) else candidates
    largest = _Shape.of_numbers(max(each.size for each in some.actions))
    return _weights(_Shape.of_numbers(context_size), largest) <= limits.WEIGHTS.most


def _pairs(visitor: _Shape, action: _Shape) -> int:
    """Two embeddings meet only place by place, with a weight of that place and a shared one."""
    with_places = (visitor.plain + 2 * visitor.embeddings) * action.places
    return (visitor.plain + visitor.places) * action.plain + with_places


def _weights(visitor: _Shape, action: _Shape, *, with_signals: bool = True) -> int:
    """Words are not counted: the model leaves them out of an outcome that is large."""
    signals = with_signals * _SIGNALS * (visitor.plain + visitor.places)
    return _pairs(visitor, action) + signals + _LATENT * (visitor.latent + action.latent)


def _size(context: Named) -> int:
    return len(context.names) + sum([len(words) for _, words in context.words])
