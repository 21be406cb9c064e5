"""Reads and writes a bounded stretch of a campaign's rows."""

from collections import namedtuple
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import Connection, CursorResult, text

MOST_ROWS = 2000
MOST_BYTES = 8 * 2**20  # a batch ends with the key that takes it past these

Key = list[Any]


@dataclass(frozen=True)
class Stretch:
    """A campaign's rows from after one key up to another."""

    last: Key
    condition: str
    values: dict[str, Any]

    def run(self, connection: Connection, statement: str, **values: Any) -> CursorResult[Any]:
        """`statement` has {stretch} where the condition belongs."""
        sql = statement.format(stretch=self.condition)
        return connection.execute(text(sql), self.values | values)

    def read(self, connection: Connection, query: str, **values: Any) -> list[Any]:
        """As named tuples, whose fields are many times as quick to get as those of a `Row`."""
        result = self.run(connection, query, **values)
        return list(map(_row_type(*result.keys())._make, result.all()))


def next_stretch(
    connection: Connection, table: str, campaign: int, columns: str, after: Key, size: str
) -> Stretch | None:
    """`columns` follow the campaign in the table's key, and `size` is SQL for a row's bytes.

    It starts from a key, as PostgreSQL would otherwise walk through all that has been deleted.
    """
    values = {"campaign": campaign} | _named("after", after)
    later = f"campaign_id = :campaign AND ({columns}) > ({_placeholders('after', after)})"
    sizes = f"SELECT {size}, {columns} FROM {table} WHERE {later} ORDER BY {columns} LIMIT :most"
    room, last = MOST_BYTES, None
    for taken, *key in connection.execute(text(sizes), values | {"most": MOST_ROWS}).all():
        room, last = room - taken, key
        if room <= 0:
            break
    if last is None:
        return None
    condition = f"{later} AND ({columns}) <= ({_placeholders('last', last)})"
    return Stretch(last, condition, values | _named("last", last))


def insert(connection: Connection, table: str, rows: Sequence[NamedTuple]) -> None:
    """Through the driver, which is several times as fast. Fields are named after the columns."""
    if not rows:
        return
    driver: Any = connection.connection.driver_connection
    target = f"{table} ({', '.join(rows[0]._fields)})"
    if connection.dialect.name == "sqlite":
        driver.executemany(f"INSERT INTO {target} VALUES ({', '.join('?' * len(rows[0]))})", rows)
        return
    with driver.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN") as stream:
        for row in rows:
            stream.write_row(row)


@cache
def _row_type(*columns: str) -> Any:
    return namedtuple("Row", columns)


def _named(stem: str, key: Key) -> dict[str, Any]:
    return {f"{stem}_{n}": value for n, value in enumerate(key)}


def _placeholders(stem: str, key: Key) -> str:
    return ", ".join(f":{name}" for name in _named(stem, key))
