"""A whole database as bytes, to search for what should be gone."""

from cobandit_store import tables
from tests.faults.watching import rows


def tables_with(server, text):
    """The names of those in which it occurs, in any column."""

    def holds(cell):
        return text.encode() in (cell if isinstance(cell, bytes) else str(cell).encode())

    every = tables.metadata.sorted_tables
    return {
        t.name for t in every if any(holds(c) for row in rows(server.db, t.select()) for c in row)
    }
