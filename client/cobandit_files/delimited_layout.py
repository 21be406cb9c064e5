"""Detecting a delimited file's delimiter, its first row below any title, and its header."""

from collections import Counter
from itertools import islice

from cobandit_files.column_roles import Roles
from cobandit_files.errors import FileError, notice, quoted
from cobandit_files.numbers import is_number
from cobandit_files.options import FileOptions
from cobandit_files.row_splitter import split_rows
from cobandit_files.text_file import TextFile
from cobandit_files.workbook import Sheet

# In a tie the first wins, as a comma may be a decimal mark, and a bar may separate tags.
_DELIMITERS = ("\t", "::", ";", ",", "|")
_SAMPLE_LINES = 60

Record = tuple[int, list[str]]


class Layout:
    """`first_line` and `first_cells` are those of the header or, without one, of the first row."""

    def __init__(self, text: TextFile | Sheet, options: FileOptions, roles: Roles) -> None:
        self._options, self._roles = options, roles
        lines = list(islice(text, _SAMPLE_LINES))
        delimiters = [options.delimiter] if options.delimiter else _DELIMITERS
        if isinstance(text, Sheet):
            delimiters = [","]
        samples = {delimiter: _sample(text, lines, delimiter) for delimiter in delimiters}
        self.delimiter = max(samples, key=lambda delimiter: self._fit(samples[delimiter]))
        sample = samples[self.delimiter]
        for line, cells in () if sample else islice(split_rows(text, text, self.delimiter), 1):
            if isinstance(cells, FileError):
                raise cells
            sample = [(line, cells)]
        if not sample:
            raise FileError(text.path, None, "is empty")
        self.first_line, cells = self._first_record(sample)
        if above := [record for record in sample if record[0] < self.first_line]:
            start = quoted(lines[above[0][0] - 1].strip())
            notice(text.path, f"the table starts on line {self.first_line}, below {start}")
        self.has_header = self._known_names(cells) > 0 or not any(map(is_number, cells))
        self.first_cells = cells

    def _known_names(self, cells: list[str]) -> int:
        chosen = self._options.columns
        return len(self._roles.named(cells, chosen)) + len(self._roles.guessed(cells, chosen))

    def _fit(self, sample: list[Record]) -> tuple[int, int]:
        """A delimiter fits if it reveals known names and, failing that, rows of one width."""
        if not sample:
            return 0, 0
        _, first = self._first_record(sample)
        alike = sum(len(cells) == len(first) for _, cells in sample)
        return self._known_names(first), alike if len(first) > 1 else 0

    def _first_record(self, sample: list[Record]) -> Record:
        """The header, or else the first row, below any title."""
        best = max(sample, key=lambda record: self._known_names(record[1]))
        if self._known_names(best[1]) > 1:
            return best
        widths = Counter(len(cells) for _, cells in reversed(sample))
        width = widths.most_common(1)[0][0]
        wide = [
            (line, cells)
            for line, cells in sample
            if len(cells) >= width
            and (count_filled(cells) >= min(width, 2) or self._known_names(cells))
        ]
        # A row of group names may be above the header. In later rows, a known name is a value.
        first = max(wide[:2] or sample, key=lambda record: self._known_names(record[1]))
        # With no header to mark the start, a short row that holds a number is data, not a title.
        if not self._known_names(first[1]):
            return next(r for r in sample if r == first or any(map(is_number, r[1])))
        return first


def _sample(text: TextFile | Sheet, lines: list[str], delimiter: str) -> list[Record]:
    # A wrong delimiter breaks the quoting, and so may the end of the sample.
    records = []
    for line, cells in split_rows(text, lines, delimiter):
        if isinstance(cells, FileError):
            break
        records.append((line, cells))
    return records


def count_filled(cells: list[str]) -> int:
    return len(cells) - [*map(str.strip, cells)].count("")
