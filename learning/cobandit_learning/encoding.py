"""Candidates with named features, and a context, as a K x d matrix."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from cobandit_learning.arrays import Matrix
from cobandit_learning.vocabulary import Name, Term, Vocabulary

_LARGEST_DENSE = 1 << 21  # cells


class Named(NamedTuple):
    """Features in the order of their keys, which the caller's own order does not affect."""

    names: tuple[Name, ...] = ()
    values: tuple[float, ...] = ()


class FeatureTable:
    """Candidates by the distinct names among them: the part of encoding that no context changes."""

    def __init__(self, candidates: Sequence[Named]) -> None:
        names = list(chain.from_iterable(candidate.names for candidate in candidates))
        places = {name: n for n, name in enumerate(dict.fromkeys(names))}
        lengths = [len(candidate.names) for candidate in candidates]
        self.terms: list[Term] = [("feature", name) for name in places]
        self.featureless = np.equal(lengths, 0)
        self._values = _assemble(
            np.repeat(np.arange(len(candidates)), lengths),
            list(map(places.__getitem__, names)),
            list(chain.from_iterable(candidate.values for candidate in candidates)),
            (len(candidates), len(places)),
        )
        self._unordered = [n for n, term in enumerate(self.terms) if not _in_embedding(term)]
        self._by_position: dict[int, list[int]] = {}
        for n, term in enumerate(self.terms):
            if _in_embedding(term):
                self._by_position.setdefault(term[1][1], []).append(n)

    def crosses(self, context: Named) -> int:
        return sum(len(self._partners(("context", name))) for name in context.names)

    def encode(self, vocabulary: Vocabulary, rows: Mapping[str, int], context: Named) -> Matrix:
        """`rows` gives the place of each candidate that has an id.

        Context alone moves all scores alike, so it is also multiplied with every feature and id.
        """
        place = vocabulary.place
        spread = [(n, *place(term)) for n, term in enumerate(self.terms)]
        ids = [(rows[id_], ("id", id_)) for id_ in sorted(vocabulary.ids & rows.keys())]
        direct: list[tuple[Any, int, float]] = [(row, *place(term)) for row, term in ids]
        for name, value in zip(*context, strict=True):
            term = ("context", name)
            column, sign = place(term)
            direct.append((slice(None), column, sign * value))
            for n in self._partners(term):
                column, sign = place(("cross", term, self.terms[n]))
                spread.append((n, column, sign * value))
            for row, id_term in ids:
                column, sign = place(("cross", term, id_term))
                direct.append((row, column, sign * value))
        sources, columns, factors = zip(*spread, strict=True) if spread else ((), (), ())
        shape = len(self.terms), len(vocabulary)
        product = self._values @ _assemble(sources, columns, factors, shape)
        matrix: Matrix = product if isinstance(product, np.ndarray) else product.toarray()
        for row, column, value in direct:
            matrix[row, column] += value
        return matrix

    def _partners(self, context: Term) -> Sequence[int]:
        """Two embeddings meet place by place: their full product would swamp any dimension."""
        if _in_embedding(context):
            return self._unordered + self._by_position.get(context[1][1], [])
        return range(len(self.terms))


def _in_embedding(term: Term) -> bool:
    return isinstance(term[1][-1], int)


def _assemble(rows: Any, columns: Any, values: Any, shape: tuple[int, int]) -> Any:
    """A matrix from entries, which add up where they meet. Dense unless that would be wasteful."""
    rows, columns = np.asarray(rows, np.intp), np.asarray(columns, np.intp)
    cells = shape[0] * shape[1]
    if cells > _LARGEST_DENSE:
        return sparse.csr_array((values, (rows, columns)), shape, dtype=float)
    summed = np.bincount(rows * shape[1] + columns, values, cells)
    return summed.astype(float, copy=False).reshape(shape)
