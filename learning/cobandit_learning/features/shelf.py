"""Catalogues' actions as they were stored. Each is decoded only when something needs it."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from cobandit_learning.arrays import Growing, Indices, Mask
from cobandit_learning.features.columns import Value, Values, values_of
from cobandit_learning.features.values import Action, Named

ABSENT = -1  # the slot of an action that has nothing, not even an id
LARGEST = 100  # actions whose slots are noted
INDEXED_AT_ONCE = 500  # slots
IDS = ""  # in place of a feature's name

# What an action of so many values takes once it is decoded, as measured.
ACTION_BYTES, VALUE_BYTES = 512, 64


class Stored(NamedTuple):
    """What is known of an action before it is decoded."""

    id: str
    wire: bytes
    size: int
    likeness: bytes
    available: tuple[float, float] | None


class Decoder(NamedTuple):
    whole: Callable[[bytes], Action]
    some: Callable[[bytes, Collection[str]], Named]  # the features with these names


class _Decoded(OrderedDict[int, Action]):
    def __init__(self, decode: Callable[[int], Action]) -> None:
        super().__init__()
        self._decode = decode

    def __missing__(self, slot: int) -> Action:
        found = self[slot] = Action() if slot == ABSENT else self._decode(slot)
        return found


class Shelf(Sequence[Action]):
    """A changed action takes a new slot, so whatever is derived from the others stays true."""

    def __init__(self, decoder: Decoder) -> None:
        self.ids, self.sizes = Growing(np.zeros(0, object)), Growing(np.zeros(0, np.int32))
        self.values = 0
        self.likeness = Growing(np.zeros(0, np.uint16))  # end to end, each from its start on
        self.likeness_starts = Growing(np.zeros(1, np.intp))
        self.largest = np.zeros(0, np.intp)
        self.spellings: dict[str, set[str]] = {}  # of each folded name, as they were sent
        self.decoder, self._wires, self._ends = decoder, bytearray(), Growing(np.zeros(1, np.intp))
        self._wire = partial(_wire, self._wires, self._ends)  # with no cycle, it is freed at once
        wire = self._wire
        self.decoded = _Decoded(lambda slot: decoder.whole(wire(slot)))
        self._was_decoded = Growing(np.zeros(0, bool))
        self._timed = Growing(np.zeros(0, np.intp))
        self._opens, self._closes = Growing(np.zeros(0)), Growing(np.zeros(0))
        self._features: dict[str, Values] = {}

    def __len__(self) -> int:
        return len(self.sizes.array)

    def __getitem__(self, slot: Any) -> Any:
        return self.decoded[slot]

    def __iter__(self) -> Iterator[Action]:
        return map(self.decoded.__getitem__, range(len(self)))

    @property
    def nbytes(self) -> int:
        each = ACTION_BYTES + VALUE_BYTES * self.values // max(len(self), 1)
        indexed = sum(values.nbytes for values in self._features.values())
        raw = len(self._wires) + 100 * len(self) + 3 * self.likeness.array.nbytes
        return raw + each * len(self.decoded) + indexed

    @property
    def is_timed(self) -> bool:
        return bool(len(self._timed.array))

    def add(self, new: Sequence[Stored]) -> range:
        """Gives their slots."""
        slots = range(len(self), len(self) + len(new))
        if not new:
            return slots
        ids, wires, sizes, likeness, available = zip(*new, strict=True)
        self.ids.extend(ids)
        self.sizes.extend(sizes)
        self.values += sum(sizes)
        self._ends.extend(len(self._wires) + np.array(list(accumulate(map(len, wires)))))
        self._wires += b"".join(wires)
        self.likeness_starts.extend(
            len(self.likeness.array) + np.cumsum([*map(len, likeness)]) // 2
        )
        self.likeness.extend(np.frombuffer(b"".join(likeness), "<u2"))
        if timed := {slot: span for slot, span in zip(slots, available, strict=True) if span}:
            self._timed.extend(list(timed))
            self._opens.extend([start for start, _ in timed.values()])
            self._closes.extend([end for _, end in timed.values()])
        rivals = np.append(self.largest, slots)
        self.largest = rivals[np.argsort(-self.sizes.array[rivals], kind="stable")[:LARGEST]]
        return slots

    def decoding(self, slots: Indices) -> Iterator[None]:
        """Short steps. They are done once for each slot, whatever is dropped after."""
        is_done = self._was_decoded
        is_done.extend(np.zeros(len(self) - len(is_done.array), bool))
        for slot in slots[~is_done.array[slots]].tolist():
            self.decoded[slot]
            is_done.array[slot] = True
            yield

    def keep_decoded(self, most: int) -> None:
        """Those that were decoded last."""
        while len(self.decoded) > most:
            self.decoded.popitem(last=False)

    def unavailable(self, now: float) -> Mask:
        found = np.zeros(len(self), bool)
        found[self._timed.array[(now < self._opens.array) | (self._closes.array <= now)]] = True
        return found

    def feature(self, key: str) -> Values:
        """By its folded name."""
        for _ in self.indexing([key]):
            pass
        return self._features[key]

    def indexing(self, keys: Iterable[str]) -> Iterator[None]:
        """Short steps, after which those features are known of every slot."""
        for key in keys:
            values = self._features.get(key) or self._features.setdefault(key, Values())
            while values.count < len(self):
                self._index_some(key, values)
                yield

    def _index_some(self, key: str, values: Values) -> None:
        slots = range(values.count, min(values.count + INDEXED_AT_ONCE, len(self)))
        if key == IDS:
            values.add(slots, self.ids.array[slots].tolist(), slots.stop)
            return
        rows: list[int] = []
        found: list[Value | None] = []
        for slot in slots:
            for _, value in values_of(self.decoder.some(self._wire(slot), self.spellings[key])):
                rows.append(slot)
                found.append(value)
        values.add(rows, found, slots.stop)


def _wire(wires: bytearray, ends: Growing, slot: int) -> bytes:
    return bytes(wires[ends.array.item(slot) : ends.array.item(slot + 1)])
