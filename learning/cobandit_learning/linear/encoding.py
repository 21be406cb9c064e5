"""Candidates with named features, and a context, as a K x d matrix."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices, Matrix, Vector
from cobandit_learning.features.values import Name, Named
from cobandit_learning.features.vocabulary import Term, Vocabulary
from cobandit_learning.linear.interpretation import terms_of

_MOST_REMEMBERED = 1 << 21  # numbers in the encoder's caches
_OVERHEAD = 64  # of one cache entry, in the same unit


class _Placed(NamedTuple):
    """One candidate's columns and values. They are kept as bytes, which join faster than arrays."""

    columns: bytes
    values: bytes
    length: int
    overflows: int


class _Crosses(NamedTuple):
    """For one term of a context: where its product with each column goes."""

    columns: Indices  # -1 until it is first needed
    signs: Vector  # 0 where the two are not crossed
    overflows: Vector


class Encoder:
    """Caches the columns of candidates and crosses, as they recur and a term's column is fixed.

    30 candidates with a context take 230 µs. Without the one cache they take 760, and without the
    other 500.
    """

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self._placed: dict[Named, _Placed] = {}
        self._crosses: dict[Term, _Crosses] = {}
        self._remembered = 0

    def plain(self, candidates: Sequence[Named], rows: Mapping[str, int]) -> Matrix:
        """The candidates' matrix without a context. `rows` has the row of each action id."""
        vocabulary = self.vocabulary
        self._trim()
        if vocabulary.masked:
            new = (each for each in candidates if each not in self._placed)
            vocabulary.unmask_terms(
                term for each in new for term, _ in terms_of(vocabulary, "feature", each)
            )
            vocabulary.unmask(("id", action_id) for action_id in rows)
        try:
            placed = list(map(self._placed.__getitem__, candidates))
        except KeyError:
            self._choose_origins(each for each in candidates if each not in self._placed)
            placed = [self._placed.get(each) or self._place(each) for each in candidates]
        columns, values, lengths, overflows = zip(*placed, strict=True)
        vocabulary.overflows += sum(overflows)
        matrix = _assemble(
            np.arange(len(placed)).repeat(lengths),
            np.frombuffer(b"".join(columns), np.intp),
            np.frombuffer(b"".join(values)),
            (len(placed), len(vocabulary)),
        )
        for action_id in rows.keys() & vocabulary.ids:
            matrix[rows[action_id], vocabulary.place(("id", action_id))[0]] = 1.0
        return matrix

    def crossed(self, plain: Matrix, context: Named) -> Matrix:
        """Adds the context, and its product with every column: alone it would move all scores
        alike.
        """
        if not context.names:
            return plain
        vocabulary = self.vocabulary
        self._trim()
        if vocabulary.masked:
            vocabulary.unmask_terms(term for term, _ in terms_of(vocabulary, "context", context))
        used = np.flatnonzero(plain.any(axis=0))
        of_context, columns, factors = [], [used], [np.ones(len(used))]
        for term, value in self._terms("context", context):
            column, sign = vocabulary.place(term)
            if not sign:  # a word that came too late for a column
                continue
            of_context.append((column, sign, value))
            crosses = self._crosses_of(term, used)
            columns.append(crosses.columns[used])
            factors.append(crosses.signs[used] * value)
            vocabulary.overflows += int(crosses.overflows[used].sum())
        sources = np.tile(np.arange(len(used)), len(columns))
        shape = len(used), len(vocabulary)
        spread = _assemble(sources, np.concatenate(columns), np.concatenate(factors), shape)
        matrix = plain[:, used] @ spread
        for column, sign, value in of_context:
            matrix[:, column] += sign * value
        return matrix

    def _choose_origins(self, candidates: Iterable[Named]) -> None:
        numbers = defaultdict(list)
        for candidate in candidates:
            for name, value in candidate.items():
                if len(name) == 1:
                    numbers[name[0]].append(float(value))
        vocabulary = self.vocabulary
        for key, values in numbers.items():
            vocabulary.choose_origin(("feature", (vocabulary.spelling("feature", key),)), values)

    def _terms(self, kind: str, features: Named) -> Iterator[tuple[Term, float]]:
        for term, value in terms_of(self.vocabulary, kind, features):
            if len(term[1]) == 1:
                self.vocabulary.choose_origin(term, [float(value)])
                yield from self.vocabulary.measured(term, float(value))
            else:
                yield term, value

    def _place(self, candidate: Named) -> _Placed:
        vocabulary, columns, values = self.vocabulary, [], []
        before = vocabulary.overflows
        for term, value in self._terms("feature", candidate):
            column, sign = vocabulary.place(term)
            columns.append(column)
            values.append(sign * value)
        placed = _Placed(
            np.array(columns, np.intp).tobytes(),
            np.array(values, float).tobytes(),
            len(columns),
            vocabulary.overflows - before,
        )
        vocabulary.overflows = before  # they count at each use, this one included
        self._placed[candidate] = placed
        self._remembered += _OVERHEAD + 16 * len(columns)
        return placed

    def _crosses_of(self, term: Term, used: Indices) -> _Crosses:
        vocabulary = self.vocabulary
        crosses = self._crosses.get(term)
        if crosses is None:
            size = vocabulary.bound
            crosses = self._crosses[term] = _Crosses(np.full(size, -1), *np.zeros((2, size)))
            self._remembered += _OVERHEAD + size
        for column in used[crosses.columns[used] < 0].tolist():
            other, before = vocabulary.terms[column], vocabulary.overflows
            meets = other[0] != "word" and _meet(_position(term), _position(other))
            place = vocabulary.place(("cross", term, other)) if meets else (0, 0.0)
            crosses.columns[column], crosses.signs[column] = place
            crosses.overflows[column], vocabulary.overflows = vocabulary.overflows - before, before
        return crosses

    def _trim(self) -> None:
        if self._remembered > _MOST_REMEMBERED:
            self._placed, self._crosses, self._remembered = {}, {}, 0


def count_terms(features: Collection[Name], context: Named) -> int:
    """The distinct features and crosses that these names make."""
    positions = Counter(_position(("feature", name)) for name in features)
    crosses = (
        len(features) if position is None else positions[None] + positions[position]
        for position in (_position(("context", name)) for name in context.names)
    )
    return len(features) + sum(crosses)


def _position(term: Term) -> int | None:
    """The term's index in an embedding, if it is part of one."""
    last = term[1][-1] if term[0] in {"feature", "context"} else None
    return last if isinstance(last, int) else None


def _meet(first: int | None, second: int | None) -> bool:
    """Two embeddings are crossed only at equal indices, as their full product is too large."""
    return first is None or second is None or first == second


def _assemble(rows: Indices, columns: Indices, values: Vector, shape: tuple[int, int]) -> Matrix:
    """A matrix from entries, which add up where they meet."""
    summed = np.bincount(rows * shape[1] + columns, values, shape[0] * shape[1])
    return summed.astype(float, copy=False).reshape(shape)
