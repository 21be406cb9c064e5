"""A sheet of an Excel or OpenDocument workbook, as the lines of a CSV file."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from cobandit.integers import EXACT_BELOW
from cobandit_files.compression import ZIP, open_bytes
from cobandit_files.errors import FileError, notice, quoted

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Sheet:
    """A line is a row, also where a cell has line breaks. The sheet is held in memory."""

    def __init__(self, path: Path, name: str | None) -> None:
        import python_calamine as calamine

        self.path = path
        try:
            with open_bytes(path, unpack=False) as file:
                book = calamine.CalamineWorkbook.from_filelike(file)
            shown = calamine.SheetVisibleEnum.Visible
            names = [each.name for each in book.sheets_metadata if each.visible == shown]
            if name is not None and name not in book.sheet_names:
                raise FileError(path, None, f"no sheet {name!r} among {quoted(book.sheet_names)}")
            sheets = map(book.get_sheet_by_name, names if name is None else [name])
            if (sheet := next((each for each in sheets if each.height), None)) is None:
                raise FileError(path, None, "is empty")
            self._rows = sheet.to_python(skip_empty_area=False)
        except calamine.CalamineError as error:
            raise FileError(path, None, f"cannot be read as an Excel workbook: {error}") from error
        if name is None and len(names) > 1:
            notice(path, f"the sheet {sheet.name!r} is read; --sheet names another")

    @staticmethod
    def recognises(path: Path) -> bool:
        with open_bytes(path, unpack=False) as file:
            start = file.read(4)
            if start == ZIP:
                return bool(
                    {"[Content_Types].xml", "mimetype"} & {*zipfile.ZipFile(file).namelist()}
                )
            return start == _OLD_EXCEL

    def __iter__(self) -> Iterator[str]:
        for row in self._rows:
            line = io.StringIO()
            csv.writer(line).writerow(map(_text, row))
            yield line.getvalue()

    def fault(self, number: int, line: str) -> FileError | None:
        """A workbook has no bytes that are not text."""
        return None


def _text(cell: object) -> str:
    if not isinstance(cell, float):
        return str(cell).removesuffix(" 00:00:00")
    # Excel puts 0 for a 16th digit, which other programs keep.
    if cell.is_integer() and (abs(cell) < 1e15 or (abs(cell) < EXACT_BELOW and cell % 10)):
        return f"{cell:.0f}"
    if 1e15 <= abs(cell) < 1e100:
        return f"{cell:.14E}"  # Excel keeps 15 digits, so as an id it is refused
    # With a fourth decimal, 1.299 cannot be taken for thousands.
    return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell))
