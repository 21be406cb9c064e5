"""Finds out whether the database takes writes again."""

import random

from sqlalchemy import bindparam

from cobandit_store.connection import Connection
from cobandit_store.tables import probes

_FILLER = random.Random(0).randbytes(256 * 1024)  # more than a batch, and incompressible
_FILL = probes.insert().values(filler=bindparam("filler"))
_EMPTY = probes.delete()


def write(db: Connection) -> None:
    db.write(_EMPTY)
    db.write(_FILL, filler=_FILLER)
