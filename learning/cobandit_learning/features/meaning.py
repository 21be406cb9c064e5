"""Features as their callers mean them: any spelling of a name, and whole numbers as codes too."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import cast

from cobandit_learning.features.texts import as_it_looks, folded
from cobandit_learning.features.values import Name, Named

EXACT_BELOW = 2**53  # from here on, a double stands for several whole numbers
MOST_CODES = 64  # in one candidate or context
_CODE = re.compile(
    r"(?!.* (of|per) )(.*\b(id|zip|plz|sku|ean|upc|isbn|gtin)|.*code)"
    r"|(customer|client|user|visitor|member|account|store|shop|product|item|article|category|brand)"
    r" ?(id|no|nr|number)?"
)

# A feature's name as it was sent, and its value, by the name that all spellings share.
Merged = dict[Name, tuple[Name, float]]


def merged(features: Named) -> Merged:
    """Two spellings' categories both count. Of their numbers or embeddings, the first does."""
    found: Merged = {}
    embeddings: dict[str, str] = {}
    for name, value in features.items():
        if (key := canonical(name)) is None:
            continue
        if not isinstance(name[-1], int) or embeddings.setdefault(key[0], name[0]) == name[0]:
            found.setdefault(key, (name, value))
    return found


@lru_cache(maxsize=1 << 15)
def canonical(name: Name) -> Name | None:
    """None for a blank text, which is a missing value."""
    if len(name) == 2 and isinstance(name[1], str):
        return (folded(name[0]), text) if (text := as_it_looks(name[1])) else None
    return cast(Name, (folded(name[0]), *name[1:]))


def codes(features: Named) -> Iterator[tuple[str, str]]:
    """Each whole number as the category that its digits would be. Flags are none."""
    room = MOST_CODES
    for name, value in features.items():
        if len(name) == 1 and not value % 1 and not isinstance(value, bool):
            is_rounded = isinstance(value, float) and abs(value) >= EXACT_BELOW
            yield name[0], repr(value) if is_rounded else str(int(value))
            if not (room := room - 1):
                return


@lru_cache(maxsize=1 << 12)
def names_a_code(name: str) -> bool:
    """As `postcode`, `customer_number` and `shop.userId` do. Its whole numbers are no amounts."""
    own = re.sub("(?<=[a-z])(?=[A-Z])", " ", name.rpartition(".")[2]).lower()
    return bool(_CODE.fullmatch(" ".join(re.findall(r"[^\W_]+", own))))


def words(features: Named) -> Iterator[tuple[str, str]]:
    """Each with the name of its feature."""
    return ((name, word) for name, some in features.words for word in some)
