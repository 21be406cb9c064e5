"""The page of the server's limits."""

from collections.abc import Iterator

from cobandit_server import limits
from tools.reference.markdown import table

# A `Limit` says what it counts. Every bare number must be described here.
_COUNTED = {
    "MESSAGE_BYTES": "bytes in a message",
    "NAME_BYTES": "bytes in a name",
    "DIMENSION": "columns in a campaign",
    "MAGNITUDE": "size of a number",
    "SCORED": "actions of a whole catalogue that are all scored, in a campaign without events",
    "WEIGHED": "actions of a whole catalogue that are all weighed for a shortlist",
    "PAGE_SIZE": "items in a page",
    "PAGE_BYTES": "bytes in a page, unless its one item has more",
}


def blocks() -> Iterator[str]:
    found = (
        limit if isinstance(limit, limits.Limit) else (limit, _COUNTED[name])
        for name, limit in vars(limits).items()
        if name.isupper()
    )
    yield "# Limits"
    yield table(["Limit", "Most"], ([what.capitalize(), f"{most:,}"] for most, what in found))
    yield (
        "Each request of a batch may have its own full number of candidates. "
        "A request for the whole catalogue is bound only by the catalogue's limits. "
        "Its bytes are checked when an action has more than an even share of them."
    )
    yield (
        "Under `factor` a number counts as three features, and two embeddings meet only place by "
        "place. So an action of 185 numbers has room for a context of as many, and an embedding of "
        "3,072 for 30 numbers or 90 categories. With events, only a shortlist counts as scored."
    )
    widest = limits.CELLS.most // limits.CATALOGUE.most
    yield (
        f"A campaign with over {widest:,} columns (a `dimension`, or a linear policy's "
        f"`max_dimension`) has room for fewer "
        f"than {limits.CATALOGUE.most:,} actions. With {limits.DIMENSION:,} columns, "
        f"it has room for {limits.CELLS.most // limits.DIMENSION:,}."
    )
