"""CSV and its relatives, as records of text by column name."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, pairwise

from cobandit_files.column_roles import Roles
from cobandit_files.delimited_layout import Layout, count_filled
from cobandit_files.errors import FileError, quoted
from cobandit_files.options import FileOptions
from cobandit_files.row_splitter import split_rows
from cobandit_files.text_file import TextFile
from cobandit_files.workbook import Sheet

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

    def __iter__(self) -> Iterator[tuple[int, dict[str, str] | FileError]]:
        width, path = len(self.columns), self.text.path
        rows = split_rows(self.text, self.text, self.delimiter, self.first_line)
        for (line, cells), (following, _) in pairwise(chain(rows, [(0, [])])):
            if isinstance(cells, FileError):
                yield line, cells
            elif cells[0].strip() == self._header[0] and [*map(str.strip, cells)] == self._header:
                continue  # the header comes again where files were joined end to end
            elif not following and _TOTAL.fullmatch(cells[0].strip()):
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
