"""Products of two visitor features: a category for each combination of their values."""

import numpy as np

from cobandit_learning.compiling import compiled
from cobandit_learning.factor.features import put
from cobandit_learning.factor.table import mix
from cobandit_learning.factor.terms import CATEGORY, NUMBER, Records

MOST_PRODUCTS = 8
# Its two fields, the group of weights that it was chosen for, and the outcomes until then.
PRODUCT = np.dtype([("first", "<u4"), ("second", "<u4"), ("group", "<i8"), ("chosen", "<i8")])
_SALT = 7  # stored data, as a feature's hash is


@compiled
def with_products(features: Records, plain: int, count: int, products: Records) -> tuple[int, int]:
    """Puts them before the embeddings' places. It takes and gives what `expand` gives."""
    more = len(products)
    for n in range(count - 1, plain - 1 if more else count, -1):
        features[n + more] = features[n]
    for n in range(more):
        fields = products[n]["first"], products[n]["second"]
        first, second = value_of(features[:plain], fields[0]), value_of(features[:plain], fields[1])
        field = product_field(fields[0], fields[1])
        is_there = first != 0 and second != 0
        put(features, plain + n, product_key(first, second), field, CATEGORY, 1, 1.0 * is_there)
    return plain + more, count + more


@compiled
def value_of(features: Records, field: int) -> int:
    """A category's key, or one for a number's side of its centre. 0 if it is missing."""
    for n in range(len(features)):
        feature = features[n]
        if feature["field"] == field and feature["place"] == CATEGORY:
            return np.uint64(feature["key"])  # type: ignore[return-value]
        if feature["field"] == field and feature["place"] == NUMBER:
            return mix(feature["key"], 2 + int(feature["value"] > 0) - int(feature["value"] < 0))
    return np.uint64(0)  # type: ignore[return-value]


@compiled
def product_field(first: int, second: int) -> int:
    return np.uint64(mix(first, second)) >> np.uint64(32) | np.uint64(2)  # type: ignore[return-value]


@compiled
def product_key(first: int, second: int) -> int:
    """In either order."""
    return mix(np.uint64(first) + np.uint64(second), _SALT)  # type: ignore[arg-type]
