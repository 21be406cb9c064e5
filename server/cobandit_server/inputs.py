"""Requests once they are checked, and the checks of their names and numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import ddot

from cobandit.namespaces import CONTROL
from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.features.values import Candidates
from cobandit_learning.request import Request
from cobandit_server import limits
from cobandit_server.refusal import invalid, quoted

NO_CANDIDATES = Candidates(None)


@dataclass(slots=True, kw_only=True)
class DecisionRequest(Request):
    """A policy's request, with what only the server needs.

    The caller's candidates are `matrix`, or the actions `sent`, or else the catalogue's: all
    of them if `ids` is None. `Admission` fills in the policy's fields from those.
    """

    candidates: Candidates = NO_CANDIDATES
    request_id: str
    ids: list[str] | None = None
    matrix: Matrix | None = None
    sent: Candidates | None = None
    exclude: frozenset[str] = frozenset()
    context_wire: bytes = b""  # as a LogEntry message
    list_length: int = 0  # 0 unless a ranked list was asked for
    explain: bool = False
    explaining: int = 1  # requests of its batch
    deferred: bool = False
    slot_ids: Sequence[str] = ()
    slot_exclusions: Sequence[frozenset[str]] = ()  # empty unless a slot has any
    fill_from_catalogue: bool = False

    @property
    def from_catalogue(self) -> bool:
        return self.matrix is None and self.sent is None

    @property
    def uses_catalogue(self) -> bool:
        return self.from_catalogue or self.fill_from_catalogue


class Report(NamedTuple):
    request_id: str
    task: str
    slot: int
    reward: float
    regret: float | None
    reward_id: str
    slot_id: str = ""


@dataclass(slots=True)
class PastDecision:
    request: DecisionRequest  # of the one action that was shown
    slot: int
    reward: float | None
    probability: float | None
    time: float | None
    import_id: str


def name(field: str, text: str) -> str:
    if not text:
        raise invalid(f"{field} is required")
    if len(text) * 4 > limits.NAME_BYTES and len(text.encode()) > limits.NAME_BYTES:
        raise invalid(f"{field} is over the limit of {limits.NAME_BYTES} bytes in a name")
    if not text.isprintable() and CONTROL.search(text):
        raise invalid(f"{field} {quoted(text)} holds a control character")
    return text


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
