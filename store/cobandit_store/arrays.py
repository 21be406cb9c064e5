"""Arrays as stored bytes. Numbers are little-endian, and nothing is ever pickled."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_FLOAT = np.dtype("<f8")
_ENTRY = np.dtype([("column", "<u2"), ("value", _FLOAT)])


def pack(values: Floats) -> bytes:
    """float64 values, row after row."""
    return values.astype(_FLOAT, copy=False).tobytes()


def unpack(data: bytes) -> Floats:
    return np.frombuffer(data, _FLOAT)


def pack_sparse(values: Floats) -> bytes:
    """A uint16 column and a float64 value for each entry that is not 0."""
    columns = values.nonzero()[0]
    entries = np.empty(len(columns), _ENTRY)
    entries["column"], entries["value"] = columns, values[columns]
    return entries.tobytes()


def unpack_sparse(data: bytes) -> Floats:
    """The vector up to its last entry that is not 0."""
    entries = np.frombuffer(data, _ENTRY)
    vector = np.zeros(int(entries["column"][-1]) + 1 if data else 0)
    vector[entries["column"]] = entries["value"]
    return vector


def pack_named(arrays: Mapping[str, NDArray[Any]]) -> bytes:
    """NumPy's .npz format."""
    file = io.BytesIO()
    np.savez(file, allow_pickle=False, **arrays)
    return file.getvalue()


def unpack_named(data: bytes) -> dict[str, NDArray[Any]]:
    with np.load(io.BytesIO(data), allow_pickle=False) as file:
        return dict(file)
