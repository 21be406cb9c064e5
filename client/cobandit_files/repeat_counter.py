"""Finding the rows of a file that repeat a key, in memory that does not grow with the file."""

import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

# Its time, key, content and line, and its place in the caller's list.
Row = tuple[int, bytes | str, bytes | None, int, int]


class Repeat(NamedTuple):
    occurrence: int  # 2 for the first repeat
    first_content: bytes
    first_line: int


class RepeatCounter:
    def __init__(self) -> None:
        self._found: dict[int, Repeat] = {}
        # An empty name makes a temporary database, which spills to disk past a small cache.
        self._db = sqlite3.connect("")
        self._db.create_function("repeated", 4, self._repeated)
        self._db.execute(
            "CREATE TABLE seen (time INTEGER, key, content BLOB, line INTEGER, "
            "occurrences INTEGER, PRIMARY KEY (time, key)) WITHOUT ROWID"
        )

    def close(self) -> None:
        self._db.close()

    def add(self, rows: Iterable[Row]) -> dict[int, Repeat]:
        """Returns the repeats by their place.

        A repeat has the time and the key of an earlier row. The time is sorted first, so that a
        log in order of time only touches the pages that are in the cache.
        """
        self._found = {}
        self._db.executemany(
            "INSERT INTO seen VALUES (?, ?, ?, ?, 1) ON CONFLICT (time, key) DO UPDATE "
            "SET occurrences = repeated(?, occurrences + 1, content, line)",
            rows,
        )
        return self._found

    def _repeated(self, place: int, occurrence: int, first_content: bytes, first_line: int) -> int:
        self._found[place] = Repeat(occurrence, first_content, first_line)
        return occurrence
