"""How far retention has come, under the origin. A writer holds the campaign's row."""

from typing import NamedTuple

from cobandit_store.bulk import Insert, by_key
from cobandit_store.connection import Connection
from cobandit_store.tables import prunings


class Pruned(NamedTuple):
    last_final: int = 0  # the highest number in `finals` among the slots that it has removed
    last_event: int = 0


_FIND, _SAVE = by_key(prunings, 1, columns=Pruned._fields), Insert(prunings, replaces=True)


def find(db: Connection, origin: int) -> Pruned:
    rows = db.look_up(_FIND, [(origin,)])
    return Pruned._make(rows[0]) if rows else Pruned()


def note(db: Connection, origin: int, more: Pruned) -> None:
    db.write_rows(_SAVE, [(origin, *map(max, find(db, origin), more))])
