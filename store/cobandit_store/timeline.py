"""Names the history that a database is on, so that a reader can tell when it has been replaced.

Counters cannot: after a failover to a standby that lagged, or a restored backup, other writers may
bring them back to the same numbers with other rows.
"""

from typing import Any

from sqlalchemy import ColumnElement, Text, select
from sqlalchemy.ext.compiler import compiles

from cobandit_store.connection import Connection


class Timeline(ColumnElement[str]):
    type = Text()
    inherit_cache = True


@compiles(Timeline, "postgresql")
def _on_postgres(*_: Any, **__: Any) -> str:
    """Another server has another start, and a restored table another file.

    It is asked in each transaction, as a pooler can change servers without closing a connection.
    """
    return (
        "concat(date_part('epoch', pg_postmaster_start_time()), pg_relation_filepath('campaigns'))"
    )


@compiles(Timeline)
def _on_sqlite(*_: Any, **__: Any) -> str:
    """A file has one server, which must stop for a restore."""
    return "''"


_PRESENT = select(Timeline())


def present(db: Connection) -> str:
    [(name,)] = db.read(_PRESENT)
    return str(name)
