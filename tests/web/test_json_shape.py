"""What is measured of a JSON text is what parsing it gives."""

import json
from unittest.mock import patch

from hypothesis import given
from hypothesis import strategies as st

from cobandit_server.api.http import json_shape

TEXTS = st.text('"\\[]{},a∢')  # in UTF-16, each byte of the last is that of a quote
VALUES = st.recursive(
    st.none() | TEXTS, lambda inner: st.lists(inner) | st.dictionaries(TEXTS, inner), max_leaves=12
)


def inside(container):
    return list(container.values() if isinstance(container, dict) else container)


def containers(values):
    return [each for each in values if isinstance(each, dict | list)]


@given(VALUES, st.sampled_from(["utf-8", "utf-16"]), st.integers(1, 30))
def test_no_string_misleads_it(value, encoding, piece):
    expected, level, count = [], containers([value]), 0
    while level:
        held = list(map(inside, level))
        # Without a comma, none looks like one.
        expected.append((max(1, *map(len, held)), max(len(containers(each)) for each in held)))
        count, level = count + len(level), [inner for each in held for inner in containers(each)]

    with patch.object(json_shape, "_AT_ONCE", piece):
        shape = json_shape.Shape(json.dumps(value, ensure_ascii=False).encode(encoding))

    assert (list(shape.levels()), shape.containers) == (expected, count)
