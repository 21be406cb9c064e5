"""What the model is given of a caller's features.

A whole number is both an amount and a category, and a text both a category and its words. Each of
those is a field with priors of its own, so the outcomes decide which of them matters.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from operator import itemgetter
from weakref import WeakKeyDictionary

from cobandit_learning.factor.model import FactorModel
from cobandit_learning.features import meaning
from cobandit_learning.features.texts import folded
from cobandit_learning.features.values import Action, Candidates, Name, Named, Picked
from cobandit_learning.lists.scores import Scores
from cobandit_learning.online import Outcome
from cobandit_learning.reasons import Reasons
from cobandit_learning.request import Request

# An outcome with more pairs does without codes and words: it must fit the model's window.
MOST_PAIRS = 50_000
# Numbers this short are mostly counts. As categories they all weigh as one field, as tags do.
FEW_DIGITS = 2
# A word weighs as one of at least this many. Those of a short label mostly repeat the label.
FEWEST_WORDS = 8

_catalogues: WeakKeyDictionary[Candidates, Candidates] = WeakKeyDictionary()


class InterpretingModel(FactorModel):
    def score(self, requests: Sequence[Request], now: float) -> list[Scores]:
        return super().score(list(map(of_request, requests)), now)

    def reasons(self, request: Request, chosen: int, now: float) -> Reasons:
        return super().reasons(of_request(request), chosen, now)

    def learn(self, outcomes: Sequence[Outcome]) -> None:
        super().learn(list(map(of_outcome, outcomes)))


class _Interpreted(Named):
    __slots__ = ()


def of_request(request: Request) -> Request:
    offered = request.candidates
    if offered.matrix is None:
        if not offered.reused:
            offered = _of_candidates(offered)
        elif offered in _catalogues:
            offered = _catalogues[offered]
        else:
            offered = _catalogues.setdefault(offered, _of_candidates(offered))
    return request._replace(candidates=offered, context=of_features(request.context))


def of_outcome(outcome: Outcome) -> Outcome:
    context, action = of_features(outcome.context), of_action(outcome.action)
    if len(context.names) * action.size > MOST_PAIRS:
        context = _named(meaning.merged(outcome.context))
        action = Action(action.id, _named(meaning.merged(outcome.action.named)), action.vector)
    return outcome._replace(context=context, action=action)


def of_action(action: Action) -> Action:
    if action.interpreted is None:
        named = of_features(action.named)
        action.interpreted = Action(action.id, named, action.vector, action.wire, action.digest)
    return action.interpreted


def of_features(features: Named) -> Named:
    if isinstance(features, _Interpreted) or not features.names:
        return features
    if features.interpreted is None:
        found, doubtful = meaning.merged(features), set[Name]()
        for name in meaning.codes(features):
            key = folded(name[0]), name[1]
            found[key] = name, 1.0
            if meaning.names_a_code(name[0]):
                found.pop(key[:1], None)
            elif len(name[1]) <= FEW_DIGITS:
                doubtful.add(key)
        words = dict(map(_word, meaning.words(features)))
        sizes = dict.fromkeys(doubtful, len(doubtful)) | dict.fromkeys(words, FEWEST_WORDS)
        features.interpreted = _named(found | words, sizes)
    return features.interpreted


def of_erased(values: Named) -> Named:
    """A long id is known by its digits alone, as its neighbours have the same amount."""
    found = meaning.merged(values)
    for key, (name, value) in list(found.items()):
        if len(key) == 1 and abs(value) >= meaning.EXACT_BELOW:
            del found[key]
            [(_, rounded)] = meaning.codes(Named((name,), (float(value),)))
            found[key[0], rounded] = (name[0], rounded), 1.0
    return _named(found)


def _of_candidates(offered: Candidates) -> Candidates:
    if isinstance(offered.actions, Picked):
        return Candidates(
            offered.ids, None, replace(offered.actions, convert=of_action), offered.reused
        )
    actions = [each.interpreted or of_action(each) for each in offered.actions]
    return Candidates(offered.ids, None, actions, offered.reused)


@lru_cache(maxsize=1 << 16)
def _word(name_and_word: tuple[str, str]) -> tuple[Name, tuple[Name, float]]:
    """Cached so that a catalogue's actions share these tuples. No folded name has a capital."""
    name, word = name_and_word
    return (f"Words of {folded(name)}", word), ((name, f"“{word}”"), 1.0)


def _named(found: meaning.Merged, sizes: Mapping[Name, int] | None = None) -> Named:
    """In an order that no spelling affects."""
    keys = sorted(found, key=itemgetter(0))
    return _Interpreted(
        tuple([found[key][0] for key in keys]),
        tuple([found[key][1] for key in keys]),
        keys=tuple(keys),
        sizes=tuple([sizes.get(key, 1) for key in keys]) if sizes else (),
    )
