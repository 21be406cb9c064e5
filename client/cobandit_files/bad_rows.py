"""Collects the rows of a file that cannot be used, reports them, and writes them to a file."""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from itertools import count
from pathlib import Path
from typing import TypeVar

from cobandit_files.atomic_write import atomic_write
from cobandit_files.block import Block
from cobandit_files.delimited import DelimitedFile
from cobandit_files.dsjson import DsjsonFile
from cobandit_files.errors import FileError, notice
from cobandit_files.json_lines import JsonLinesFile
from cobandit_files.table import Table
from cobandit_files.vw_text import VwTextFile

Result = TypeVar("Result")

_MOST_NAMED = 20


def read_blocks(
    blocks: Iterable[Block | FileError],
    read: Callable[[Block], Result],
    bad_rows: "BadRows | None" = None,
) -> Iterator[Result]:
    """What `read` makes of each block. One that it refuses is halved until the bad rows are found.

    So `read` may see a row more than once. It refuses with a `ValueError` that names the cause.
    A bad row is added to `bad_rows`. Without those, it ends the reading with its error.
    """
    for block in blocks:
        if isinstance(block, FileError):
            _report(block, bad_rows)
        elif block:
            try:
                result = read(block)
            except ValueError as error:
                if len(block) > 1:
                    yield from read_blocks(block.halves(), read, bad_rows)
                else:
                    _report(FileError(block.table.path, block.lines[0], str(error)), bad_rows)
            else:
                yield result


def _report(error: FileError, bad_rows: "BadRows | None") -> None:
    if bad_rows is None:
        raise error
    bad_rows.add(error)


class BadRows:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._named: list[FileError] = []
        self.lines: set[int] = set()

    def add(self, error: FileError) -> None:
        if error.line is None:
            raise error
        if error.line not in self.lines and len(self._named) < _MOST_NAMED:
            self._named.append(error)
        self.lines.add(error.line)

    def report_and_check(self, *, skip: bool, any_good: bool) -> None:
        """Logs the first few bad rows. Raises an error unless `skip` is set and a row is good."""
        skip = skip and any_good
        for error in self._named[0 if skip else 1 :]:
            notice(error.path, f"line {error.line}: {error.cause}")
        if self._named and not skip:
            first, size = self._named[0], len(self.lines)
            others = f"{size:,} rows are bad, so" if size > 1 else "So"
            advice = "; --skip-bad-rows takes the rest" if any_good else ""
            cause = f"{first.cause}. {others} nothing was stored{advice}"
            raise FileError(first.path, first.line, cause)

    def write(self) -> Path:
        """Writes the bad rows to a new file beside the original, or else in the current folder."""
        path, records = self._table.path, self._table.records
        if isinstance(records, DelimitedFile | JsonLinesFile | DsjsonFile):
            lines = self._copied(records)
        else:
            lines = self._as_json()
        ending = "csv" if isinstance(records, DelimitedFile) else "jsonl"
        ending = "vw" if isinstance(records, VwTextFile) else ending
        folder = path.parent if os.access(path.parent, os.W_OK) else Path()
        names = (f"{path.stem}.bad-rows{f'-{n}' if n > 1 else ''}.{ending}" for n in count(1))
        target = next(folder / name for name in names if not (folder / name).exists())
        with atomic_write(target, overwrite=False) as file:
            file.writelines(line.encode(errors="replace") for line in lines)
        return target

    def _copied(self, records: DelimitedFile | JsonLinesFile | DsjsonFile) -> Iterator[str]:
        """The header's and the bad rows' lines. A row includes all lines before the next row."""
        header = records.first_line if isinstance(records, DelimitedFile) else 0
        starts = (line for line, _ in records)
        following, is_bad = next(starts, 0), False
        for number, line in enumerate(records.text, 1):
            while following == number:
                following, is_bad = next(starts, 0), number in self.lines
            if is_bad or (number == header and self._table.has_header):
                yield line

    def _as_json(self) -> Iterator[str]:
        for line, cells in self._table.records:
            if line in self.lines:
                yield json.dumps(cells, ensure_ascii=False, default=str) + "\n"
