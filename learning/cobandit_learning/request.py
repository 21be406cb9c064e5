"""What a caller asks for, once it is checked. Nothing here is encoded for any one model."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, count
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from cobandit_learning.arrays import Indices, Matrix, Vector

# ("price",) is a number, ("colour", "red") a category or tag, ("text", 3) a place in an embedding.
# ("year", "near", 1995.0) is the linear encoder's: 1 where that number is given.
Name = tuple[str] | tuple[str, str] | tuple[str, int] | tuple[str, str, float]


@dataclass(slots=True, unsafe_hash=True)
class Named:
    """Features in the order of their keys, which the caller's own order does not affect.

    They never change. The class is not frozen only because that makes it slow to create.
    """

    names: tuple[Name, ...] = ()
    values: tuple[float, ...] = ()
    # Where `factor` keeps its terms for a context.
    encoded: bytes | None = field(default=None, init=False, compare=False, repr=False)

    def items(self) -> Iterator[tuple[Name, float]]:
        return zip(self.names, self.values, strict=True)


NO_FEATURES = Named()


@dataclass(slots=True, eq=False)
class Action:
    id: str = ""
    named: Named = NO_FEATURES
    vector: Vector | None = None
    wire: bytes = b""  # as the caller sent it, for the log
    digest: int = 0  # of `wire`, or 0 if that is empty
    encoded: bytes | None = field(default=None, init=False)  # where `factor` keeps its terms
    size: int = field(init=False)  # its named values

    def __post_init__(self) -> None:
        self.size = len(self.named.names)


class Candidates:
    """The rows of `matrix`, or else `actions`."""

    encoded: Any = None  # where a policy may keep its own form of them
    _values: int | None = None

    def __init__(
        self,
        ids: list[str] | None,
        matrix: Matrix | None = None,
        actions: Sequence[Action] = (),
        reused: bool = False,  # by later requests, as a whole catalogue is
    ) -> None:
        self.ids, self.matrix, self.actions, self.reused = ids, matrix, actions, reused
        self.count = len(actions) if matrix is None else len(matrix)

    @classmethod
    def of(cls, actions: Sequence[Action], *, reused: bool = False) -> "Candidates":
        ids = [action.id for action in actions]
        return cls(ids if any(ids) else None, None, actions, reused)

    def __len__(self) -> int:
        return self.count

    @cached_property
    def rows(self) -> dict[str, int]:
        """The place of each that has an id."""
        return {id_: row for row, id_ in enumerate(self.ids or ()) if id_}

    @property
    def values(self) -> int:
        """How many named values they have in all."""
        if self._values is None:
            self._values = sum([action.size for action in self.actions])
        return self._values

    @cached_property
    def names(self) -> set[Name]:
        return {name for action in self.actions for name in action.named.names}

    def action_id(self, candidate: int) -> str:
        return self.ids[candidate] if self.ids else ""

    def vectors(self, dimension: int) -> Matrix:
        """K x d, with zeros for an action that has only an id."""
        if self.matrix is not None:
            return self.matrix
        matrix = np.zeros((len(self.actions), dimension))
        for row, action in zip(matrix, self.actions, strict=True):
            if action.vector is not None:
                row[:] = action.vector
        return matrix


@dataclass(slots=True)
class Request:
    task: str
    candidates: Candidates
    context: Named = NO_FEATURES
    excluded: Indices | None = None
    slots: int = 1  # to fill
    # Unless this is set, a policy may skip the widths of candidates that it will not serve.
    needs_every_width: bool = False
    permitted: NDArray[np.bool_] | None = None  # slots x candidates, if slots differ in that

    def allowed(self) -> Indices:
        every = np.arange(len(self.candidates))
        return every if self.excluded is None else np.delete(every, self.excluded)


AnyRequest = TypeVar("AnyRequest", bound=Request)


class Pool(NamedTuple):
    """Lists of actions end to end, as places among the distinct ones."""

    actions: list[Action]
    places: Indices

    @classmethod
    def of(cls, lists: Sequence[Sequence[Action]]) -> "Pool":
        numbered: dict[Action, int] = defaultdict(count().__next__)
        every = map(numbered.__getitem__, chain.from_iterable(lists))
        places = np.fromiter(every, np.intp, sum(map(len, lists)))
        return cls(list(numbered), places)


class RequestBatch(tuple[AnyRequest, ...]):
    """Requests whose actions are pooled once, for both the policy and the log."""

    @cached_property
    def pool(self) -> Pool:
        return Pool.of([each.candidates.actions for each in self])


def pool_of(requests: Sequence[Request]) -> Pool:
    return (requests if isinstance(requests, RequestBatch) else RequestBatch(requests)).pool
