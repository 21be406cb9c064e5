"""A log on disk, to be read back in time order with no more memory than a page of it."""

import marshal
import sqlite3
from collections.abc import Iterator
from typing import Any

_PLAIN = 2  # the version of marshal in which equal values are equal bytes


def packed(value: Any) -> bytes:
    return marshal.dumps(value, _PLAIN)


unpacked = marshal.loads  # safe, as it only reads what this process has packed


class Spool:
    def __init__(self) -> None:
        self._db = sqlite3.connect("")  # a private temporary file
        self._db.execute("CREATE TABLE rows (time REAL, record BLOB)")
        self._db.execute("CREATE TABLE seen (key BLOB PRIMARY KEY) WITHOUT ROWID")
        self._latest, self._in_order = -1e300, True  # a sort would take as much disk again

    def add(self, time: float, record: tuple[Any, ...]) -> None:
        self._in_order &= time >= self._latest
        self._latest = time
        try:
            self._db.execute("INSERT INTO rows VALUES (?, ?)", (time, packed(record)))
        except sqlite3.OperationalError as error:
            raise OSError(f"cannot keep a copy of the log in TMPDIR: {error}") from None

    def is_new(self, key: tuple[Any, ...]) -> bool:
        return bool(
            self._db.execute("INSERT OR IGNORE INTO seen VALUES (?)", [packed(key)]).rowcount
        )

    def read(self, *, shuffle_ties: bool) -> Iterator[tuple[float, Any]]:
        order = "rowid" if self._in_order else "time, rowid"
        if shuffle_ties:
            # A fixed shuffle. Squaring breaks up the regular stride of a plain multiple.
            mixed = "(rowid * 1103515245 % 2147483647)"
            order = f"time, {mixed} * {mixed} % 2147483629"
        for time, data in self._db.execute(f"SELECT time, record FROM rows ORDER BY {order}"):
            yield time, unpacked(data)

    def close(self) -> None:
        self._db.close()
