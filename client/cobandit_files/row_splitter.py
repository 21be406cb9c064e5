"""Splitting the lines of a delimited file into rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from cobandit_files.errors import FileError
from cobandit_files.text_file import TextFile
from cobandit_files.workbook import Sheet

# The rule below the header and the count at the end, as psql, sqlcmd and MySQL print them.
_DECORATION = re.compile(
    r"[-+=\s]*---[-+=\s]*|\(\d+ rows?( affected)?\)|\d+ rows? (selected|in set).*"
    r"|Completion time: \d{4}-\S+"
)
_BARE_QUOTES = re.compile(r'(^|\t)"[^"\t]+" +[^"\s]')  # as in "Big" TV
_UNIT_SEPARATOR = "\x1f"

# An embedding in one cell can pass the default limit of 128 KiB.
csv.field_size_limit(max(csv.field_size_limit(), 4 << 20))


def split_rows(
    text: TextFile | Sheet, lines: Iterable[str], delimiter: str, start: int = 1
) -> Iterator[tuple[int, list[str] | FileError]]:
    """The rows among the text's `lines` that are not empty, each with the line it starts on."""
    line, reader = start, _reader(lines, delimiter, start)
    while True:
        try:
            for cells in reader:
                if (joined := "".join(cells).strip()) and not _DECORATION.fullmatch(joined):
                    yield line, text.fault(line, joined) or cells
                line = start + reader.line_num
            return
        except csv.Error as error:
            cause = f"a quotation mark is unclosed or out of place ({error})"
            yield line, FileError(text.path, line, cause)
        line += 1
        if start + reader.line_num > line:
            # The quotation ran on into later rows, so read those again.
            start, reader = line, _reader(lines, delimiter, line)


def _reader(lines: Iterable[str], delimiter: str, start: int) -> Any:
    rest: Iterator[str] = islice(lines, start - 1, None)
    if len(delimiter) > 1:
        # `csv` splits at one character only. Files such as MovieLens's quote nothing.
        rest = (line.replace(delimiter, _UNIT_SEPARATOR) for line in rest)
        return csv.reader(rest, delimiter=_UNIT_SEPARATOR, quoting=csv.QUOTE_NONE)
    if delimiter == "\t":
        rest = map(_requoted, rest)
    return csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)


def _requoted(line: str) -> str:
    """Many files with tabs quote nothing, so a quotation mark may just start a text."""
    if '"' not in line or not _BARE_QUOTES.search(line):
        return line
    cells = line.rstrip("\r\n").replace('"', '""').split("\t")
    return "\t".join(f'"{cell}"' for cell in cells)
