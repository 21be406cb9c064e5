"""Features as terms: hashes and raw values. Stored models rely on these staying as they are."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from hashlib import blake2b
from itertools import accumulate, repeat
from struct import Struct
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from cobandit_learning.arrays import Indices, Matrix
from cobandit_learning.features.values import Action, Candidates, Name, Named

Records = NDArray[Any]  # of one of this package's structured dtypes
Record = Any  # one of those, as a view

# A field is a feature's name. `size` counts its values here: the tags, or the embedding's length.
TERM = np.dtype(
    [("key", "<u8"), ("field", "<u4"), ("place", "<i2"), ("size", "<u2"), ("value", "<f8")]
)
_pack = Struct("<QIhHd").pack
CATEGORY, NUMBER = -2, -1  # in `place`, which is otherwise the place in an embedding
CONSTANT, IDENTITY = 0, 1  # the fields of the constant, and of a task's or an action's id

_KINDS = {NUMBER: "number", CATEGORY: "category"}

VISITOR, ACTION = "visitor", "action"
VECTOR = "x"  # the embedding that a campaign with a dimension sends

_of_actions: WeakKeyDictionary[Action, bytes] = WeakKeyDictionary()


class Rows(NamedTuple):
    """Row n has the terms from `starts[n]` up to `starts[n + 1]`."""

    terms: Records
    starts: Indices

    @classmethod
    def of(cls, packed: Sequence[bytes]) -> "Rows":
        starts = np.fromiter(accumulate(map(len, packed), initial=0), np.intp, len(packed) + 1)
        return cls(np.frombuffer(bytearray().join(packed), TERM), starts // TERM.itemsize)


def visitor(task: str, context: Named) -> bytes:
    """The task's id comes first."""
    return _identity(VISITOR, task) + _named(VISITOR, context)


def action(shown: Action) -> bytes:
    """Kept for as long as the action is, as the same ones are offered again and again."""
    packed = _of_actions.get(shown)
    if packed is None:
        packed = _identity(ACTION, shown.id) + _named(ACTION, shown.named)
        if shown.vector is not None:
            packed += _vectors(shown.vector[None]).tobytes()
        _of_actions[shown] = packed
    return packed


def candidates(offered: Candidates) -> Rows:
    if offered.matrix is None:
        return actions(offered.actions)
    ids = [_identity(ACTION, offered.action_id(n)) for n in range(len(offered))]
    pairs = zip(ids, _vectors(offered.matrix), strict=True)
    return Rows.of([id_ + vector.tobytes() for id_, vector in pairs])


def actions(shown: Iterable[Action]) -> Rows:
    return Rows.of(list(map(action, shown)))


def task_key(task: str) -> int:
    return _hash(VISITOR, "id", task)


def labels(shown: Action) -> list[str]:
    """What `action` gives, in words."""
    places = () if shown.vector is None else range(len(shown.vector))
    names: Iterable[Name] = [*shown.named.names, *((VECTOR, place) for place in places)]
    return [f"id:{shown.id}"] * bool(shown.id) + list(map(_label, names))


def _label(name: Name) -> str:
    return f"{name[0]}[{name[-1]}]" if isinstance(name[-1], int) else "=".join(map(str, name))


def _hash(*parts: object) -> int:
    """Names hold no control character, so they cannot run into each other."""
    text = "\0".join(map(str, parts))
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), "little")


@lru_cache(maxsize=1 << 14)
def _identity(side: str, id_: str) -> bytes:
    return _pack(_hash(side, "id", id_), IDENTITY, CATEGORY, 1, 1.0) if id_ else b""


@lru_cache(maxsize=1 << 12)
def _field(side: str, kind: str, key: str) -> int:
    return _hash(side, kind, key) >> 32 | 2


@lru_cache(maxsize=1 << 15)
def _key_field_and_place(side: str, name: Name) -> tuple[int, int, int]:
    last = name[-1]
    place = NUMBER if len(name) == 1 else last if isinstance(last, int) else CATEGORY
    kind = _KINDS.get(place, "embedding")
    return _hash(side, kind, *name), _field(side, kind, name[0]), place


def _named(side: str, features: Named) -> bytes:
    names, sizes = features.keys or features.names, features.sizes or repeat(1)
    if len({name[0] for name in names}) == len(names):  # no tags or embedding
        return b"".join(map(_term, repeat(side), names, sizes, features.values))
    found = [_key_field_and_place(side, name) for name in names]
    counts = Counter([field for _, field, _ in found])
    return b"".join(
        [
            _pack(*each, max(size, counts[each[1]]), value)
            for each, size, value in zip(found, sizes, features.values, strict=False)
        ]
    )


@lru_cache(maxsize=1 << 15)
def _term(side: str, name: Name, size: int, value: float) -> bytes:
    return _pack(*_key_field_and_place(side, name), size, value + 0.0)  # the cache takes -0 for 0


def _vectors(matrix: Matrix) -> Records:
    terms = np.tile(_zero_vector(matrix.shape[1]), (len(matrix), 1))
    terms["value"] = matrix
    return terms


@lru_cache(maxsize=16)
def _zero_vector(dimension: int) -> Records:
    names = tuple((VECTOR, place) for place in range(dimension))
    return np.frombuffer(_named(ACTION, Named(names, (0.0,) * dimension)), TERM)
