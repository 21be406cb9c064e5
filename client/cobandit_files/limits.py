"""What the server would refuse is better found before anything is sent."""

import json
from collections.abc import Mapping

from cobandit_files.batches import count_values

# A test holds these to the server's own.
NAME_BYTES = 256
MAGNITUDE = 1e50
SLOTS = 100
FEATURES = 8192
FEATURE_BYTES = 2**20
TERMS = 100_000
CATALOGUE = 100_000
CELLS = 2**26
MOST_COLUMNS = 2048


def check_size(what: str, features: object) -> int:
    """Returns the number of values."""
    size = count_values(features)
    if size > FEATURES:
        raise ValueError(f"{what} has {size:,} values, over the limit of {FEATURES:,}")
    may_be_large = isinstance(features, Mapping) and size * 2 * NAME_BYTES > FEATURE_BYTES
    if may_be_large and len(json.dumps(features, ensure_ascii=False).encode()) > FEATURE_BYTES:
        raise ValueError(f"{what} is over the limit of {FEATURE_BYTES:,} bytes")
    return size
