"""Request ids for rows that have none. The server ignores a row whose id it has already.

An id comes from what a row means, not from how or where it is written:

- A row with a time of day gets its id from its content alone, so it has the same id in any file.
  Equal rows in one file are numbered, so that each is counted.
- A row without one is not unique: "shop 1 showed a, no click" is in every month's file. Its id also
  covers all such rows above it, so it is a repeat only in a file that begins in the same way.

Ids are stored, so the way in which they are made must never change.
"""

from collections.abc import Sequence

from cobandit_files.digests import digest
from cobandit_files.entries import Entries
from cobandit_files.repeat_counter import RepeatCounter
from cobandit_files.row_content import Content


class RowIds:
    """For one pass over one file. Files from different `source`s share no id."""

    def __init__(self, source: str) -> None:
        self._source = self._previous = digest(source)
        self._counter = RepeatCounter()

    def close(self) -> None:
        self._counter.close()

    def make(self, rows: Sequence[Content]) -> list[str]:
        repeats = self._counter.add(
            (time, content, None, 0, n)
            for n, (content, time) in enumerate(rows)
            if time is not None
        )
        ids = []
        for n, (content, time) in enumerate(rows):
            if time is None:
                made = self._previous = digest(self._previous, content)
            else:
                made = digest(self._source, content, repeats[n].occurrence if n in repeats else 1)
            ids.append(f"import-{made.hex()}")
        return ids

    def clashes(self, entries: Entries, rows: Sequence[Content]) -> dict[int, int]:
        """Finds the rows whose request id, task and slot a different, earlier row has too.

        The server would take them for repeats. Returns the earlier row's line by each one's place.
        """
        keys = zip(entries.request_ids, entries.tasks, entries.slots, strict=True)
        repeats = self._counter.add(
            (0, ascii(key), rows[n].digest, entries.block.lines[n], n)
            for n, key in enumerate(keys)
            if entries.request_ids[n]
        )
        return {
            n: repeat.first_line
            for n, repeat in repeats.items()
            if repeat.first_content != rows[n].digest
        }
