"""Actions and their features, as callers send them. Nothing here is for any one model."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from cobandit_learning.arrays import Indices, Mask, Matrix, Vector

# ("price",) is a number, ("colour", "red") a category or tag, ("text", 3) a place in an embedding.
# ("year", "near", 1995.0) is the linear encoder's: 1 where that number is given.
Name = tuple[str] | tuple[str, str] | tuple[str, int] | tuple[str, str, float]


@dataclass(slots=True, unsafe_hash=True)
class Named:
    """Features in the order of their keys, which the caller's own order does not affect.

    They never change. The class is not frozen only because that makes it slow to create.
    """

    names: tuple[Name, ...] = ()
    values: tuple[float, ...] = ()  # a flag is a bool, and a long whole number an int
    # Of each feature that has any. They follow from its whole text, which `names` may abridge.
    words: tuple[tuple[str, tuple[str, ...]], ...] = field(default=(), compare=False)
    # If set, a model that is given these features knows them by these, and only shows `names`.
    keys: tuple[Name, ...] = field(default=(), compare=False)
    sizes: tuple[int, ...] = field(default=(), compare=False)  # if set, each weighs as 1 of so many
    interpreted: "Named | None" = field(default=None, init=False, compare=False, repr=False)

    def items(self) -> Iterator[tuple[Name, float]]:
        return zip(self.names, self.values, strict=True)


NO_FEATURES = Named()


@dataclass(slots=True, weakref_slot=True, eq=False)
class Action:
    id: str = ""
    named: Named = NO_FEATURES
    vector: Vector | None = None
    wire: bytes = b""  # as the caller sent it, for the log
    digest: int = 0  # of `wire`, or 0 if that is empty
    available: tuple[float, float] | None = None  # from the first time, until before the second
    size: int = field(init=False)  # its values and words
    interpreted: "Action | None" = field(default=None, init=False, repr=False)  # a cache

    def __post_init__(self) -> None:
        self.size = len(self.named.names if self.vector is None else self.vector)
        for _, words in self.named.words:
            self.size += len(words)


@dataclass(slots=True, eq=False)
class Picked(Sequence[Action]):
    """Some actions of a `source` that only grows, so that work on that can be kept."""

    source: Sequence[Action]
    slots: Indices
    convert: Callable[[Action], Action] | None = None

    def __len__(self) -> int:
        return len(self.slots)

    def __getitem__(self, place: Any) -> Any:
        found = self.source[self.slots.item(place)]
        return self.convert(found) if self.convert else found

    def __iter__(self) -> Iterator[Action]:
        found = map(self.source.__getitem__, self.slots.tolist())
        return map(self.convert, found) if self.convert else found


class Candidates:
    """The rows of `matrix`, or else `actions`."""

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
        """How many values they have in all."""
        if self._values is None:
            own = 0 if self.matrix is None else self.matrix.size
            self._values = own + sum([action.size for action in self.actions])
        return self._values

    @cached_property
    def names(self) -> set[Name]:
        return {name for action in self.actions for name in action.named.names}

    @property
    def is_timed(self) -> bool:
        """Whether any may be `unavailable`."""
        return any(action.available for action in self.actions)

    def unavailable(self, now: float) -> Mask:
        spans = (action.available for action in self.actions)
        return np.array([bool(each and not each[0] <= now < each[1]) for each in spans])

    def places(self, ids: Collection[str]) -> Indices:
        """-1 for each that is not among them."""
        return np.fromiter(map(self.rows.get, ids, repeat(-1)), np.intp, len(ids))

    def taken(self, places: Indices, *, reused: bool = False) -> "Candidates":
        """They must have ids."""
        ids = list(map(self.action_id, places.tolist()))
        if self.matrix is not None:
            return Candidates(ids, self.matrix[places], reused=reused)
        return Candidates(ids, None, [self.actions[place] for place in places.tolist()], reused)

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
