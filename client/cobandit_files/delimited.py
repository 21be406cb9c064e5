"""CSV and its relatives: finding the delimiter and the header, and splitting the rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise

from cobandit_files.errors import FileError, notice, quoted
from cobandit_files.numbers import is_number
from cobandit_files.options import FileOptions
from cobandit_files.roles import Roles
from cobandit_files.text import TextFile
from cobandit_files.workbook import Sheet

# Among equals the first wins: a comma may be a decimal mark, and a bar may part tags.
_DELIMITERS = ("\t", "::", ";", ",", "|")
_SAMPLE_LINES = 60
_TOTAL = re.compile(r"((grand |sub)?totals?|(gesamt)?summe|gesamt|totaal|totale):?", re.IGNORECASE)
# The rule below the header and the count at the end, as psql, sqlcmd and MySQL print them.
_DRESS = re.compile(
    r"[-+=\s]*---[-+=\s]*|\(\d+ rows?( affected)?\)|\d+ rows? (selected|in set).*"
    r"|Completion time: \d{4}-\S+"
)
_BARE_QUOTES = re.compile(r'(^|\t)"[^"\t]+" +[^"\s]')  # as in "Big" TV

Record = tuple[int, list[str]]

# An embedding in one cell can pass the default limit of 128 KiB.
csv.field_size_limit(max(csv.field_size_limit(), 4 << 20))


class DelimitedFile:
    """Rows of text by column name. A column without a name is called `column N`."""

    def __init__(self, text: TextFile | Sheet, options: FileOptions, roles: Roles) -> None:
        self.text, self._options, self._roles = text, options, roles
        lines = list(islice(text, _SAMPLE_LINES))
        delimiters = [options.delimiter] if options.delimiter else _DELIMITERS
        if isinstance(text, Sheet):
            delimiters = [","]
        samples = {delimiter: self._sample(lines, delimiter) for delimiter in delimiters}
        self.delimiter = max(samples, key=lambda delimiter: self._fit(samples[delimiter]))
        sample = samples[self.delimiter]
        for line, cells in () if sample else islice(self._records(text, self.delimiter), 1):
            if isinstance(cells, FileError):
                raise cells
            sample = [(line, cells)]
        if not sample:
            raise FileError(text.path, None, "is empty")
        self.first_line, cells = self._first_record(sample)
        if above := [record for record in sample if record[0] < self.first_line]:
            start = quoted(lines[above[0][0] - 1].strip())
            notice(text.path, f"the table starts on line {self.first_line}, below {start}")
        if fault := text.fault(self.first_line, "".join(cells)):
            raise fault
        self.has_header = self._names(cells) > 0 or not any(map(is_number, cells))
        self._header = [cell.strip() if self.has_header else "" for cell in cells]
        self.columns = [name or f"column {n}" for n, name in enumerate(self._header, 1)]
        for name, count in Counter(self.columns).items():
            if count > 1:
                raise FileError(text.path, self.first_line, f"{count} columns are called {name!r}")

    def __iter__(self) -> Iterator[tuple[int, dict[str, str] | FileError]]:
        width, path = len(self.columns), self.text.path
        needed = max((n for n, name in enumerate(self._header, 1) if name), default=width)
        records = self._records(self.text, self.delimiter, self.first_line)
        for (line, cells), following in pairwise(chain(records, [(0, [])])):
            if isinstance(cells, FileError):
                yield line, cells
                continue
            # The header comes again where files were joined end to end.
            if cells[0].strip() == self._header[0] and [*map(str.strip, cells)] == self._header:
                continue
            if not following[0] and _TOTAL.fullmatch(cells[0].strip()):
                yield line, FileError(path, line, "the last row is one of totals: remove it")
            elif len(cells) < needed or (len(cells) > width and _filled(cells[width:])):
                found = f"{len(cells)} fields where line {self.first_line} has {width}"
                yield (
                    line,
                    FileError(path, line, f"{found}, in {quoted(self.delimiter.join(cells))}"),
                )
            else:
                yield line, dict(zip(self.columns, cells, strict=False))

    def _records(
        self, lines: Iterable[str], delimiter: str, start: int = 1
    ) -> Iterator[tuple[int, list[str] | FileError]]:
        """The rows that are not empty, each with the line that it starts on."""
        line = start
        reader = _reader(lines, delimiter, start)
        while True:
            try:
                cells, read = next(reader)
            except StopIteration:
                return
            if isinstance(cells, csv.Error):
                cause = f"a quotation mark is unclosed or out of place ({cells})"
                yield line, FileError(self.text.path, line, cause)
                if start + read > line + 1:
                    # The quotation ran on into other rows, which may be sound.
                    start, read = line + 1, 0
                    reader = _reader(lines, delimiter, start)
            elif (text := "".join(cells).strip()) and not _DRESS.fullmatch(text):
                yield line, self.text.fault(line, text) or cells
            line = start + read

    def _sample(self, lines: list[str], delimiter: str) -> list[Record]:
        # A wrong delimiter breaks the quoting, and so may the end of the sample.
        records = []
        for line, cells in self._records(lines, delimiter):
            if isinstance(cells, FileError):
                break
            records.append((line, cells))
        return records

    def _names(self, cells: list[str]) -> int:
        chosen = self._options.columns
        return len(self._roles.named(cells, chosen)) + len(self._roles.guessed(cells, chosen))

    def _fit(self, sample: list[Record]) -> tuple[int, int]:
        """A delimiter fits if it reveals known names and, failing that, rows of one width."""
        if not sample:
            return 0, 0
        _, first = self._first_record(sample)
        alike = sum(len(cells) == len(first) for _, cells in sample)
        return self._names(first), alike if len(first) > 1 else 0

    def _first_record(self, sample: list[Record]) -> Record:
        """The header, or else the first row, below any title."""
        best = max(sample, key=lambda record: self._names(record[1]))
        if self._names(best[1]) > 1:
            return best
        widths = Counter(len(cells) for _, cells in reversed(sample))
        width = widths.most_common(1)[0][0]
        wide = [
            (line, cells)
            for line, cells in sample
            if len(cells) >= width and (_filled(cells) >= min(width, 2) or self._names(cells))
        ]
        # Names of groups may stand above the header. Further down, a known name is just a value.
        first = max(wide[:2] or sample, key=lambda record: self._names(record[1]))
        # With no header to mark the start, a short row that holds a number is data, not a title.
        if not self._names(first[1]):
            return next(r for r in sample if r == first or any(map(is_number, r[1])))
        return first


def _reader(
    lines: Iterable[str], delimiter: str, start: int
) -> Iterator[tuple[list[str] | csv.Error, int]]:
    """Each row, and the number of lines read so far."""
    lines = islice(lines, start - 1, None)
    if len(delimiter) > 1:
        yield from ((line.rstrip("\r\n").split(delimiter), n) for n, line in enumerate(lines, 1))
        return
    if delimiter == "\t":
        lines = map(_requoted, lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        try:
            yield from ((cells, reader.line_num) for cells in reader)
            return
        except csv.Error as error:
            yield error, reader.line_num


def _requoted(line: str) -> str:
    """Many files with tabs quote nothing, so a quotation mark may just start a text."""
    if '"' not in line or not _BARE_QUOTES.search(line):
        return line
    cells = line.rstrip("\r\n").replace('"', '""').split("\t")
    return "\t".join(f'"{cell}"' for cell in cells)


def _filled(cells: list[str]) -> int:
    return len(cells) - [*map(str.strip, cells)].count("")
