"""CSV and its relatives, as records of text by column name."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice, starmap

from cobandit_files.column_roles import Roles
from cobandit_files.delimited_layout import Layout, count_filled
from cobandit_files.errors import FileError, quoted
from cobandit_files.options import FileOptions
from cobandit_files.row_splitter import split_rows
from cobandit_files.text_file import TextFile
from cobandit_files.workbook import Sheet

Row = tuple[int, list[str] | FileError]  # with the line on which it starts, as is the next
Record = tuple[int, dict[str, str] | FileError]

MOST_ROWS, MOST_CHARACTERS = 1000, 1 << 19  # in a block

_TOTAL = re.compile(r"((grand |sub)?totals?|(gesamt)?summe|gesamt|totaal|totale):?", re.IGNORECASE)


class DelimitedFile:
    """A column without a name is called `column N`."""

    def __init__(self, text: TextFile | Sheet, options: FileOptions, roles: Roles) -> None:
        layout = Layout(text, options, roles)
        self.text, self.delimiter = text, layout.delimiter
        self.first_line, self.has_header = layout.first_line, layout.has_header
        self._header = [cell.strip() if self.has_header else "" for cell in layout.first_cells]
        self.columns = [name or f"column {n}" for n, name in enumerate(self._header, 1)]
        named = (n for n, name in enumerate(self._header, 1) if name)
        self._fewest_cells = max(named, default=len(self.columns))
        for name, count in Counter(self.columns).items():
            if count > 1:
                raise FileError(text.path, self.first_line, f"{count} columns are called {name!r}")

    def __iter__(self) -> Iterator[Record]:
        return chain.from_iterable(starmap(self.records, self.runs()))

    def runs(self) -> Iterator[tuple[list[Row], bool]]:
        """Its rows, as many at a time as suit a block, and whether those are the last."""
        rows = split_rows(self.text, self.text, self.delimiter, self.first_line)
        following = next(rows, None)
        while following:
            more = min(MOST_ROWS - 1, MOST_CHARACTERS // len(str(following[1])))
            run = [following, *islice(rows, 0 if following[0] == self.first_line else more)]
            following = next(rows, None)
            yield run, not following

    def by_column(
        self, run: list[Row], is_last: bool
    ) -> tuple[Sequence[int], dict[str, Sequence[str]]] | None:
        """With their lines. None unless each row is surely a plain record, as nearly all are."""
        lines, rows = zip(*run, strict=True)
        if is_last or {*map(type, rows)} != {list} or {*map(len, rows)} != {len(self.columns)}:
            return None
        cells = list(zip(*rows, strict=True))
        if self._header[0] in map(str.strip, cells[0]):
            return None
        return lines, dict(zip(self.columns, cells, strict=True))

    def records(self, run: list[Row], is_last: bool) -> Iterator[Record]:
        width, path = len(self.columns), self.text.path
        for line, cells in run:
            if isinstance(cells, FileError):
                yield line, cells
            elif cells[0].strip() == self._header[0] and [*map(str.strip, cells)] == self._header:
                continue  # the header comes again where files were joined end to end
            elif is_last and line == run[-1][0] and _TOTAL.fullmatch(cells[0].strip()):
                yield line, FileError(path, line, "the last row is one of totals: remove it")
            elif len(cells) == width or self._fits(cells):
                yield line, dict(zip(self.columns, cells, strict=False))
            else:
                found = f"{len(cells)} fields where line {self.first_line} has {width}"
                yield (
                    line,
                    FileError(path, line, f"{found}, in {quoted(self.delimiter.join(cells))}"),
                )

    def _fits(self, cells: list[str]) -> bool:
        return len(cells) >= self._fewest_cells and not count_filled(cells[len(self.columns) :])
