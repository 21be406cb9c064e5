"""Which column each named feature has.

Names get columns of their own in the order in which they are first seen. Once those run out, names
are hashed into a few shared columns, where they collide only with each other.

A word that was erased is masked by its digest. Its columns stay, and it is unmasked if it returns.
"""

import json
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import lru_cache
from hashlib import blake2b
from statistics import median_low, pstdev
from typing import Any

from cobandit_learning import reasons
from cobandit_learning.features import meaning
from cobandit_learning.features.texts import as_it_looks, folded
from cobandit_learning.features.values import Named
from cobandit_learning.reasons import Feature, Pair

# ("feature", name), ("context", name), ("id", action id), ("cross", context's, the other's),
# ("shared", n), or one of `WORDS` with (feature name, word).
Term = tuple[Any, ...]
# Where a caller's text stood, followed by the text: ("id", action id), (kind, feature name) or
# (kind, feature name, value).
Word = tuple[str, ...]

SHARED_SHARE = 1 / 8
# Ids and crosses are many, and must leave room for plain features that appear later.
ID_SHARE = 1 / 4
CROSS_SHARE = 1 / 2
ORIGIN_SHARE = 1 / 8
# The values of one category, such as a title, can be many too.
CATEGORY_SHARE = 1 / 2
# The words of texts, with their crosses. Those that come later are left out.
WORD_SHARE = 1 / 4
WORDS = {"feature": "word", "context": "context word"}
# The last columns are kept for names that are new, or have no more than a few.
RESERVED_SHARE, FEW = 1 / 16, 4

# A value this many times smaller than its number's origin goes into a column of its own, as the
# origin would round it away, or dwarf it beside a missing one.
DWARFED = 4
NEAR, BELOW = "near", "below"  # mark the origin's flag, and that column
# The first release's origins, marked "from", apply to every value unless they are this large.
ABSURD = 1e12
_MASK = "\0"  # begins a masked word; no caller's text can contain it
_INTERPRETED = "interpreted"  # wraps the first stored term, unless formats 1 or 2 stored it


class Vocabulary:
    def __init__(self, bound: int) -> None:
        self.bound = bound
        self.overflows = 0  # uses of a term without a column of its own
        self.renamed: set[int] = set()  # columns whose stored terms are out of date
        self.is_literal = False  # whether it takes names, numbers and texts just as they come
        self._clear()

    def _clear(self) -> None:
        bound = self.bound
        self.masked: set[str] = set()
        self.terms: list[Term] = []
        self.ids: set[str] = set()
        self._columns: dict[Term, int] = {}
        self._shared = max(1, int(bound * SHARED_SHARE))
        self._own_left = bound - self._shared
        self._left = {"id": int(bound * ID_SHARE), "cross": int(bound * CROSS_SHARE)}
        self._left["word"] = int(bound * WORD_SHARE)
        self._spellings: dict[tuple[str, str], str] = {}  # the first, by kind and folded name
        self._origins: dict[Term, Term] = {}  # each number's `given` term
        self._fields: Counter[Term] = Counter()  # the columns of each name
        self._most_origins = int(bound * ORIGIN_SHARE)

    def __len__(self) -> int:
        return len(self.terms)

    def load(self, stored: Iterable[str]) -> None:
        for text in stored:
            term = json.loads(text)
            if not self.terms:
                self.is_literal = not isinstance(term, dict)
            self._append(_as_tuples(term[_INTERPRETED] if isinstance(term, dict) else term))

    def stored(self, start: int) -> list[str]:
        return list(map(self._stored, range(start, len(self.terms))))

    def take_renamed(self) -> dict[int, str]:
        columns, self.renamed = self.renamed, set()
        return {column: self._stored(column) for column in columns}

    def spelling(self, kind: str, name: str) -> str:
        """The one under which this feature has its columns."""
        return name if self.is_literal else self._spellings.get((kind, folded(name)), name)

    def words(self) -> set[Word]:
        """The words that are not masked."""
        return {w for term in self.terms for w in _words(term) if w[-1] not in self.masked}

    def mask(self, words: Collection[Word]) -> None:
        self._rename(lambda word: _masked(word) if word in words else word[-1])

    def unmask_terms(self, terms: Iterable[Term]) -> None:
        self.unmask(word for term in terms for word in _words(term))

    def unmask(self, words: Iterable[Word]) -> None:
        """Call this before placing terms with these words."""
        texts = {_masked(word): word[-1] for word in words}
        if not self.masked.isdisjoint(texts):
            self._rename(lambda word: texts.get(word[-1], word[-1]))

    def admit(self, action_ids: Iterable[str]) -> None:
        """Gives ids columns while there is room. The rest keep only their shared effect."""
        new = set(action_ids) - self.ids
        if self.masked:
            self.unmask(("id", action_id) for action_id in new)
        for action_id in sorted(new - self.ids):
            if not self._has_room(("id", action_id)):
                self.overflows += 1
                return
            self._append(("id", action_id))

    def choose_origin(self, number: Term, values: Sequence[float]) -> None:
        """A number is measured from 0, unless its first `values` lie far from 0.

        Beside the 0 of a missing value, or of a cross that does not apply, all years look alike.
        """
        room = self._own_left > 1 and len(self._origins) < self._most_origins
        if room and number not in self._columns:
            self._append(number)
            middle = median_low(values)
            if middle != 1 and abs(middle) > 2 * pstdev(values):  # flags are 1
                self._append((number[0], (number[1][0], NEAR, middle)))

    def measured(self, number: Term, value: float) -> list[tuple[Term, float]]:
        """The number from its origin, and a flag that says that it is given."""
        if given := self._origins.get(number):
            name, way, origin = given[1]
            if DWARFED * abs(value) >= abs(origin) or (way != NEAR and abs(origin) < ABSURD):
                return [(number, value - origin), (given, 1.0)]
            return [((number[0], (name, BELOW, origin)), value)]
        return [(number, value)]

    def place(self, term: Term) -> tuple[int, float]:
        """The term's column and sign. A new term gets one, or the sign 0 if it is left out."""
        column = self._columns.get(term)
        if column is not None:
            return column, 1.0
        if self._has_room(term):
            self._append(term)
            return len(self.terms) - 1, 1.0
        if _budget(term) == "word":
            return 0, 0.0
        self.overflows += 1
        if ("shared", 0) not in self._columns:
            for n in range(self._shared):
                self._append(("shared", n))
        # Random signs make the names that share a column cancel on average.
        bucket, negative = divmod(_digest(term) % (2 * self._shared), 2)
        return self._columns["shared", bucket], -1.0 if negative else 1.0

    def labels(self) -> list[str]:
        return [_label(_reworded(term, _readable)) for term in self.terms]

    def pairs(self) -> list[Pair]:
        """What each column stands for in a decision's reasons."""
        return [_pair(_reworded(term, _readable)) for term in self.terms]

    def _stored(self, column: int) -> str:
        term = self.terms[column]
        return json.dumps(term if column or self.is_literal else {_INTERPRETED: term})

    def _has_room(self, term: Term) -> bool:
        """Once this is false for a term it must stay so, or the term would change its column."""
        if self._own_left <= 0 or self._left.get(_budget(term), 1) <= 0:
            return False
        taken = self._fields[_field(term)]
        if _is_category(term) and taken >= self.bound * CATEGORY_SHARE:
            return False
        return taken < FEW or self._own_left > self.bound * RESERVED_SHARE

    def _rename(self, change: Callable[[Word], str]) -> None:
        before = self.terms
        self._clear()
        for column, term in enumerate(before):
            self._append(_reworded(term, change))
            if self.terms[column] != term:
                self.renamed.add(column)

    def _append(self, term: Term) -> None:
        self.masked.update(word[-1] for word in _words(term) if word[-1].startswith(_MASK))
        self._columns[term] = len(self.terms)
        self.terms.append(term)
        kind = term[0]
        self._own_left -= kind != "shared"
        self._fields[_field(term)] += 1
        if (budget := _budget(term)) in self._left:
            self._left[budget] -= 1
        if kind in WORDS:
            self._spellings.setdefault((kind, folded(term[1][0])), term[1][0])
        if kind == "id":
            self.ids.add(term[1])
        elif kind in {"feature", "context"} and len(term[1]) == 3 and term[1][1] != BELOW:
            self._origins[kind, term[1][:1]] = term


def words_of(kind: str, features: Named) -> set[Word]:
    """All that a vocabulary may hold of these features, each as `canonical` gives it."""
    names = *features.names, *features.keys, *meaning.codes(features)
    terms: list[Term] = [(kind, name) for name in names]
    terms += [(WORDS[kind], name) for name in meaning.words(features)]
    return {canonical(word) for term in terms for word in _words(term)}


def canonical(word: Sequence[str]) -> Word:
    """The same for all its spellings."""
    kind, first, *rest = word
    return (kind, first) if kind == "id" else (kind, folded(first), *map(as_it_looks, rest))


def _budget(term: Term) -> str:
    kind: str = term[1][0] if term[0] == "cross" else term[0]
    return "word" if kind in WORDS.values() else term[0]


def _reworded(term: Term, change: Callable[[Word], str]) -> Term:
    match term:
        case ("cross", context, other):
            return "cross", _reworded(context, change), _reworded(other, change)
        case ("id", _):
            return "id", change(term)
        case (kind, (name, str(value))):
            return kind, (change((kind, name)), change((kind, name, value)))
        case (kind, (name, *rest)):
            return kind, (change((kind, name)), *rest)
    return term


def _words(term: Term) -> list[Word]:
    found: list[Word] = []

    def collect(word: Word) -> str:
        found.append(word)
        return word[-1]

    _reworded(term, collect)
    return found


@lru_cache(maxsize=1 << 15)
def _masked(word: Word) -> str:
    return _MASK + blake2b("\0".join(word).encode(), digest_size=8).hexdigest()


def _readable(word: Word) -> str:
    return "(erased)" if word[-1].startswith(_MASK) else word[-1]


def _field(term: Term) -> Term:
    """What the values of one category, or the places of one embedding, have in common."""
    return (term[0], term[1][0]) if term[0] in {"feature", "context"} else term[:1]


def _is_category(term: Term) -> bool:
    return term[0] in {"feature", "context"} and len(term[1]) == 2 and isinstance(term[1][1], str)


@lru_cache(maxsize=1 << 15)
def _digest(term: Term) -> int:
    return int.from_bytes(blake2b(json.dumps(term).encode(), digest_size=8).digest())


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def _label(term: Term) -> str:
    match term:
        case ("cross", context, other):
            return f"{_label(context)} × {_label(other)}"
        case ("context", name):
            return f"context.{_label(('feature', name))}"
        case ("word" | "context word", _):
            return _pair(term)[0].label
        case ("feature", (name, int(position))):
            return f"{name}[{position}]"
        case ("feature", (name, way, _)):
            return f"{name} {'small' if way == BELOW else 'given'}"
        case ("feature", name):
            return "=".join(name)
        case (kind, which):
            return f"{kind}:{which}"
    raise ValueError(f"not a term: {term!r}")


def _pair(term: Term) -> Pair:
    match term:
        case ("cross", context, other):
            return _pair(context) + _pair(other)
        case ("context", name):
            return (reasons.of_name(name, "context."),)
        case ("feature", name):
            return (reasons.of_name(name),)
        case ("word" | "context word" as kind, (name, word)):
            return _pair(("feature" if kind == "word" else "context", (name, f"“{word}”")))
        case ("id", action_id):
            return (reasons.of_id(action_id),)
    return (Feature("", "(features without a column of their own)"),)
