import io
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cobandit_store import arrays


def test_the_stored_form_is_little_endian_and_row_after_row_whatever_the_arrays():
    values = np.array([[1, 2], [3, 4]], ">f8", order="F")
    assert arrays.pack(values) == struct.pack("<4d", 1, 2, 3, 4)
    assert arrays.pack_sparse(np.array([0, 0, 1.5, 0])) == struct.pack("<Hd", 2, 1.5)


@given(st.lists(st.just(0.0) | st.floats(allow_nan=False), max_size=20))
def test_vectors_come_back_exactly_and_sparse_ones_without_their_last_zeros(values):
    vector = np.array(values)
    assert arrays.unpack(arrays.pack(vector)).tolist() == values
    sparse = arrays.unpack_sparse(arrays.pack_sparse(vector))
    assert sparse.tolist() == np.trim_zeros(values, "b")


def test_named_arrays_keep_their_shapes_and_text():
    named = {"basis": np.empty((3, 0)), "tasks": np.array(["é", "a/b"]), "n": np.array([7])}
    found = arrays.unpack_named(arrays.pack_named(named))
    assert found.keys() == named.keys()
    for name, array in named.items():
        np.testing.assert_array_equal(found[name], array, strict=True)


def test_nothing_is_pickled_or_unpickled():
    objects = {"objects": np.array([{}])}
    with pytest.raises(ValueError, match="pickle"):
        arrays.pack_named(objects)
    np.savez(file := io.BytesIO(), **objects)
    with pytest.raises(ValueError, match="pickle"):
        arrays.unpack_named(file.getvalue())
