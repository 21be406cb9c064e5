"""Requests once they are checked, and the checks of their names and numbers."""

import zlib
from collections.abc import Collection, Sequence
from hashlib import blake2b
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.linalg.blas import ddot

from cobandit.namespaces import CONTROL
from cobandit_learning.arrays import Vector
from cobandit_learning.features.texts import as_it_looks
from cobandit_learning.features.values import Action, Candidates, Named
from cobandit_learning.lists.rules import Rules
from cobandit_server import limits
from cobandit_server.refusal import invalid, quoted
from cobandit_store.decisions import DecisionId

_KEPT = 80  # bytes of a long text, by which people can tell it in reports


class DecisionRequest(NamedTuple):
    """Its candidates are those `sent`, or else the catalogue's: all of them if `ids` is None."""

    id: DecisionId
    task: str
    sent: Candidates | None
    ids: list[str] | None
    uses_catalogue: bool  # if only to fill in those that were sent
    context: Named
    context_wire: bytes  # as a LogEntry message
    exclude: Collection[str]
    list_length: int  # 0 unless a ranked list was asked for
    slot_ids: Sequence[str]
    slot_exclusions: Sequence[Collection[str]]  # empty unless a slot has any
    explaining: int  # 0, or how many requests of its batch ask for every candidate's scores
    deferred: bool
    visitor: str = ""
    viewing: Sequence[str] = ()  # distinct ids, as they were sent
    preview: bool = False
    rules: Rules | None = None
    baseline: Sequence[str] = ()

    @property
    def is_unordered(self) -> bool:
        """Whether the caller has not said what they would show first."""
        return self.sent is None and self.ids is None and not self.baseline

    def digest(self) -> int:
        """Of what it means, and not of its bytes: a client may order a map anew at each attempt."""
        sent = self.sent
        parts = [
            sent.ids if sent else self.ids,
            sent and list(map(_checksum, sent.actions)),
            sent and sent.matrix is not None and zlib.crc32(sent.matrix.tobytes()),
            (self.context.names, self.context.values),
            (self.list_length, list(self.slot_ids), self.deferred, self.visitor),
            [sorted(ids) for ids in (self.exclude, self.viewing, *self.slot_exclusions)],
            (self.rules and sorted(self.rules.texts.items()), list(self.baseline)),
        ]
        return int.from_bytes(blake2b(ascii(parts).encode(), digest_size=8).digest(), signed=True)


_checksums: WeakKeyDictionary[Action, int] = WeakKeyDictionary()


def _checksum(action: Action) -> int:
    if (found := _checksums.get(action)) is None:
        named = ascii((action.named.names, action.named.values)).encode()
        found = zlib.crc32(named if action.vector is None else action.vector.tobytes())
        _checksums[action] = found
    return found


class Report(NamedTuple):
    id: DecisionId
    slot: int | None  # None unless the caller named one
    reward: float
    regret: float | None
    reward_id: str
    slot_id: str = ""
    action_id: str = ""


class PastDecision(NamedTuple):
    id: DecisionId
    slot: int
    action: Action
    context: Named
    context_wire: bytes
    reward: float | None
    probability: float | None
    time: float | None
    import_id: str
    pinned: bool = False
    turn: int | None = None


class Event(NamedTuple):
    task: str
    visitor: str
    action_id: str
    kind: str
    time: float | None
    value: float | None
    event_id: str
    import_id: str

    @property
    def id(self) -> tuple[str, str]:
        return self.task, self.event_id

    @property
    def named(self) -> tuple[str, str]:
        return self.task, self.visitor


def name(field: str, text: str) -> str:
    if not text:
        raise invalid(f"{field} is required")
    if len(text) * 4 > limits.NAME_BYTES and len(text.encode()) > limits.NAME_BYTES:
        raise invalid(f"{field} is over the limit of {limits.NAME_BYTES} bytes in a name")
    if not text.isprintable() and CONTROL.search(text):
        raise invalid(f"{field} {quoted(text)} holds a control character")
    return text


def new_name(field: str, text: str) -> None:
    """For one that will stand in URLs. Earlier releases stored any, so those pass `name`."""
    if text in (".", ".."):
        raise invalid(f"{field} cannot be {quoted(text)}, which clients remove from a URL's path")


def abridged(text: str) -> str:
    """Any text in the form of a name. Long ones that begin alike stay apart."""
    if len(text) * 4 <= limits.NAME_BYTES and text.isprintable():
        return text
    if len(text.encode()) <= limits.NAME_BYTES and not CONTROL.search(text):
        return text
    whole = as_it_looks(CONTROL.sub(" ", text)).encode()
    if len(whole) <= limits.NAME_BYTES:
        return whole.decode()
    return f"{whole[:_KEPT].decode(errors='ignore')}…{blake2b(whole, digest_size=8).hexdigest()}"


def names(field: str, texts: Sequence[str]) -> None:
    """Empty ones pass."""
    joined = "".join(texts)
    longest = len(joined) if len(joined) <= limits.NAME_BYTES else max(map(len, texts))
    if not joined.isprintable() or longest * (1 if joined.isascii() else 4) > limits.NAME_BYTES:
        for text in filter(None, texts):
            name(field, text)


def number(field: str, value: float) -> float:
    if not abs(value) <= limits.MAGNITUDE:
        raise invalid(f"{field} must be finite and within ±{limits.MAGNITUDE:g}, not {value}")
    return value


def numbers(field: str, values: Vector) -> Vector:
    # One pass settles nearly every case: a small sum of squares has no bad term.
    if len(values) and not ddot(values, values) <= limits.MAGNITUDE**2:
        number(field, values.item(np.argmin(np.abs(values) <= limits.MAGNITUDE)))
    return values
