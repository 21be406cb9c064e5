"""How large an action's features or a context are, and whether the server would take them."""

import json
from collections.abc import Iterable, Mapping, Sized

from cobandit.limits import FEATURE_BYTES, FEATURES, NAME_BYTES

# So many values fit the limit on bytes unless a text is longer than a name.
ALWAYS_FITTING = FEATURE_BYTES // (2 * NAME_BYTES)


def count_values(features: object) -> int:
    """In a vector, or in named features."""
    if isinstance(features, dict | Mapping):
        return sum(len(value) if isinstance(value, list) else 1 for value in features.values())
    return len(features) if isinstance(features, Sized) else 0


def weight(features: object) -> int:
    """Their values, with one more for each eight letters of text."""
    return count_values(features) + _letters(features) // 8


def _letters(features: object) -> int:
    if not isinstance(features, dict | Mapping):
        return 0
    lists = (value if isinstance(value, list) else [value] for value in features.values())
    return sum(
        sum(map(len, map(str, texts))) for texts in lists if texts and isinstance(texts[0], str)
    )


def most_values(columns: Mapping[str, Iterable[object]]) -> int:
    """No row of these features, held by column, has more values."""
    return sum(
        max([1, *(len(value) for value in column if isinstance(value, (list, tuple)))])
        for column in columns.values()
    )


def check_size(what: str, features: object) -> int:
    """Returns the number of values."""
    size = count_values(features)
    if size > FEATURES:
        raise ValueError(f"{what} has {size:,} values, over the limit of {FEATURES:,}")
    may_be_large = isinstance(features, Mapping) and (
        size > ALWAYS_FITTING or _letters(features) > FEATURE_BYTES // 8
    )
    if may_be_large and len(json.dumps(features, ensure_ascii=False).encode()) > FEATURE_BYTES:
        raise ValueError(f"{what} is over the limit of {FEATURE_BYTES:,} bytes")
    return size
