"""What a linear model is given of a caller's features.

Its columns are few and share one prior, so it cannot try every whole number as a category too.
"""

import math

from cobandit_learning.features import meaning, texts
from cobandit_learning.features.values import Named
from cobandit_learning.features.vocabulary import WORDS, Term, Vocabulary


def terms_of(vocabulary: Vocabulary, kind: str, features: Named) -> list[tuple[Term, float]]:
    """`kind` is "feature" or "context". Numbers are not yet measured from their origins."""
    if vocabulary.is_literal:
        names = features.keys or features.names
        return [((kind, name), value) for name, value in zip(names, features.values, strict=True)]
    found = meaning.merged(features)
    for code in meaning.codes(features):
        if meaning.names_a_code(code[0]) and (key := meaning.canonical(code)):
            found.pop((key[0],), None)
            found[key] = code, 1.0
    spellings: dict[str, str] = {}
    terms: list[tuple[Term, float]] = []
    for (folded, *rest), (name, value) in found.items():
        spelling = spellings.setdefault(folded, vocabulary.spelling(kind, name[0]))
        terms.append(((kind, (spelling, *rest)), value))
    for field, words in features.words:
        spelling, value = spellings.get(texts.folded(field), field), 1 / math.sqrt(len(words))
        terms += [((WORDS[kind], (spelling, word)), value) for word in words]
    return terms
