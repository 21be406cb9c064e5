"""Measures a JSON text in a few bytes for each value, where parsing it would take dozens."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_AS_LISTS = bytes.maketrans(b"{}", b"[]")
_UNMARKED = bytes(set(range(256)) - set(b'[]{},"'))
_OPEN, _CLOSE, _COMMA, _QUOTE = b'[],"'
_AT_ONCE = 1 << 20  # bytes


class Level(NamedTuple):
    """The most that any one list or object at a depth holds."""

    values: int
    containers: int


class Shape:
    """It means something only if the text is valid, which is for the parser to say."""

    def __init__(self, text: bytes) -> None:
        if not (encoding := json.detect_encoding(text)).startswith("utf-8"):
            text = text.decode(encoding, "replace").encode()
        self._marks = b"".join(_marks(text.replace(b"\\\\", b"").replace(b'\\"', b"")))
        self.containers = max(self._marks.count(_OPEN), self._marks.count(_CLOSE))
        self.values = self._marks.count(_COMMA)

    def levels(self) -> Iterator[Level]:
        """From the outermost on."""
        marks = np.frombuffer(self._marks, np.uint8)
        opens = marks == _OPEN
        depths = np.cumsum(opens.view(np.int8) - (marks == _CLOSE), dtype=np.int32)
        for depth in range(1, depths.max(initial=0) + 1):
            own, inner = (depths == depth) & (marks != _CLOSE), (depths == depth + 1) & opens
            yield Level(_longest(opens[own]), _longest(own[(own & opens) | inner]) - 1)


def _marks(unescaped: bytes) -> Iterator[bytes]:
    """The brackets and commas that are in no string."""
    in_string = False
    for start in range(0, len(unescaped), _AT_ONCE):
        piece = unescaped[start : start + _AT_ONCE].translate(_AS_LISTS, _UNMARKED)
        marks = np.frombuffer(piece, np.uint8)
        quotes = marks == _QUOTE
        yield marks[~((np.logical_xor.accumulate(quotes) ^ in_string) | quotes)].tobytes()
        in_string ^= bool(piece.count(_QUOTE) % 2)


def _longest(starts: NDArray[np.bool_]) -> int:
    """Of the runs that begin where this is true."""
    return int(np.diff(np.flatnonzero(starts), append=len(starts)).max(initial=0))
