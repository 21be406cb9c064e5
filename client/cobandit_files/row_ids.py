"""Request ids for rows that have none. The server counts an id once, so these decide what repeats.

An id comes from what a row means, not from how or where it is written:

- A row with a time of day is an event that its content names, wherever it stands and in whichever
  file. Equal ones in a file are numbered, on disk, so that each counts.
- A row without one says too little: "shop 1 showed a, no click" is in every month's file. Its id
  also covers all such rows above it, so it repeats only in a file that begins in the same way.

Ids are stored, so the content must stay as format 1 made it, however much better a file is read.
It has a slot as the file counts it, and a guessed optional role as any other column.
"""

import sqlite3
import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, time
from hashlib import blake2b

from cobandit.namespaces import clean
from cobandit_client import LogEntry
from cobandit_files.column import Column
from cobandit_files.lists import parse_list
from cobandit_files.records import ungrouped
from cobandit_files.roles import plain
from cobandit_files.row import Row
from cobandit_files.shapes import is_missing
from cobandit_files.table import UNNAMED
from cobandit_files.times import unix_time


class RowIds:
    """For one pass over one file. Files from different `source`s share no id."""

    def __init__(self, source: str) -> None:
        self._source = self._above = _digest(source)
        # An empty name makes a temporary database, which spills to disk past a small cache.
        self._seen = sqlite3.connect("")
        self._seen.execute(
            "CREATE TABLE seen (key BLOB PRIMARY KEY, times INTEGER, content BLOB, line INTEGER) "
            "WITHOUT ROWID"
        )

    def close(self) -> None:
        self._seen.close()

    def make(self, row: Row, entry: LogEntry) -> str:
        moment = _time(row, entry)
        content = _content(row, entry, moment)
        if moment and moment.time() != time():
            times, _, _ = self._see(content, b"", row.line)
            digest = _digest(self._source, content, times)
        else:
            digest = self._above = _digest(self._above, content)
        return f"import-{digest.hex()}"

    def distinct(self, row: Row, entry: LogEntry) -> str:
        """The server would take a second, different row with one id for a repeat, and drop it."""
        content = _content(row, entry, _time(row, entry))
        key = _digest(entry.task, entry.request_id, entry.slot)
        _, first, line = self._see(key, content, row.line)
        if first != content and row.table.mixed_kinds:
            # Vowpal Wabbit does not need its events' ids to differ.
            return f"{entry.request_id}-{content.hex()[:12]}"
        if first != content:
            raise row.error(
                f"request id {entry.request_id!r} is on line {line} too, with other values: "
                "name a column of slots with --column slot=NAME, or do without the ids with "
                f"--kind {row.table.roles['request_id']}=ignore"
            )
        return entry.request_id

    def _see(self, key: bytes, content: bytes, line: int) -> tuple[int, bytes, int]:
        """How often the key has come, and its first content and line."""
        if self._seen.execute(
            "INSERT OR IGNORE INTO seen VALUES (?, 1, ?, ?)", (key, content, line)
        ).rowcount:
            return 1, content, line
        self._seen.execute("UPDATE seen SET times = times + 1 WHERE key = ?", (key,))
        query = "SELECT times, content, line FROM seen WHERE key = ?"
        times, content, line = self._seen.execute(query, (key,)).fetchone()
        return times, content, line


def _digest(*parts: object) -> bytes:
    return blake2b(ascii(parts).encode(), digest_size=16).digest()


def _content(row: Row, entry: LogEntry, moment: datetime | None) -> bytes:
    """Of all cells, whatever their columns' kinds, which may change as the file grows."""
    guessed = row.table.guessed.keys() - {"task", "reward"}
    roles = {name for role, name in row.table.roles.items() if role not in guessed}
    others = sorted(
        (plain(ungrouped(name)[1]), values)
        for name, cell in row.cells.items()
        if name not in roles and not UNNAMED.fullmatch(name)
        if (values := list(_values(cell, row.table.columns[name])))
    )
    probability = None if "probability" in guessed else entry.probability
    return _digest(
        entry.task,
        "" if "action" in guessed else entry.action.action_id,
        0 if "slot" in guessed else int(row.number("slot") or 0),
        moment and round(moment.timestamp() * 1000),
        [number is not None and _rounded(number) for number in (entry.reward, probability)],
        others,
    )


def _time(row: Row, entry: LogEntry) -> datetime | None:
    if entry.time is None or "time" in row.table.guessed:
        return None
    if "time of day" in row.table.guessed:
        return row.plain_time("time")
    digits = str(row.cells.get(row.table.roles["time"])).strip()
    return unix_time(int(digits)) if len(digits) in (10, 12) and digits.isdecimal() else entry.time


def _values(cell: object, column: Column) -> Iterator[str]:
    """The same for 1, "1.0" and true, and for "a|b" and ["a", "b"]."""
    if isinstance(cell, str):
        cell = cell.strip()
        if (members := parse_list(cell)) is not None:
            cell = members
        elif "|" in cell:
            cell = cell.split("|")
    for member in cell if isinstance(cell, list) else [cell]:
        if is_missing(member):
            continue
        number = None
        with suppress(ValueError):
            number = column.plain_number(member)
        yield clean(str(member)) if number is None else _rounded(number)


def _rounded(number: float) -> str:
    """To single precision, which Parquet and spreadsheets may cut it to, unless it is whole."""
    if number.is_integer():
        return f"{number + 0.0:.0f}"
    return struct.pack("<f", min(max(number, -1e38), 1e38)).hex()
