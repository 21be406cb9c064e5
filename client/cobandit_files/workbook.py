"""A sheet of an Excel or OpenDocument workbook, as the lines of a CSV file."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from cobandit.integers import EXACT_BELOW
from cobandit_files import sheet_marks
from cobandit_files.cell_errors import NOT_AVAILABLE, is_error
from cobandit_files.compression import ZIP, open_bytes
from cobandit_files.errors import FileError, notice, quoted
from cobandit_files.sheet_marks import Marks, Place

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Sheet:
    """A line is a row, also where a cell has line breaks. The sheet is held in memory."""

    def __init__(self, path: Path, name: str | None) -> None:
        import python_calamine as calamine

        self.path = path
        try:
            with open_bytes(path, unpack=False) as file:
                data = io.BytesIO(file.read())
            book = calamine.CalamineWorkbook.from_filelike(data)
            archive = zipfile.ZipFile(data) if data.getvalue().startswith(ZIP) else None
            parts = archive.namelist() if archive else []
            is_ods = "mimetype" in parts
            shown = calamine.SheetVisibleEnum.Visible
            names = [each.name for each in book.sheets_metadata if each.visible == shown]
            if name is not None and name not in book.sheet_names:
                raise FileError(path, None, f"no sheet {name!r} among {quoted(book.sheet_names)}")
            sheets = (
                book.get_sheet_by_name(each, load_merged_cells=not is_ods)
                for each in (names if name is None else [name])
            )
            if (sheet := next((each for each in sheets if each.height), None)) is None:
                raise FileError(path, None, "is empty")
            self._rows: list[list[Any]] = [
                [cell.value if isinstance(cell, calamine.CellError) else cell for cell in row]
                for row in sheet.to_python(skip_empty_area=False, preserve_errors=True)
            ]
            marks = Marks()
            if archive and is_ods:
                marks = sheet_marks.of_ods(archive, sheet.name, len(self._rows), len(self._rows[0]))
            elif archive and "xl/workbook.xml" in parts:
                marks = sheet_marks.of_xlsx(archive, sheet.name)
            self._mark_errors(marks.errors)
            self._unmerge(marks.merged if is_ods else sheet.merged_cell_ranges)
        except (calamine.CalamineError, zipfile.BadZipFile, ParseError, KeyError) as error:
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

    def _mark_errors(self, errors: dict[Place, str]) -> None:
        rows = self._rows
        for (row, column), text in errors.items():
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = text
        # Formulas are often filled down beyond the last row of data.
        width = max(len(row) - row.count("") for row in rows)
        while rows and len(rows[-1]) - rows[-1].count("") < width and _has_no_data(rows[-1]):
            rows.pop()

    def _unmerge(self, ranges: list[tuple[Place, Place]]) -> None:
        """A cell that is merged down, such as an order's number, belongs to each of those rows."""
        rows = self._rows
        filled = [len(row) - row.count("") for row in rows]
        header = next((n for n, size in enumerate(filled) if size > 1), None)
        # A header of two rows has groups above its names, and the other names span both.
        has_groups = any(first[0] == last[0] == header for first, last in ranges)
        for (top, column), (bottom, _) in ranges:
            below = [rows[n] for n in range(top + 1, min(bottom + 1, len(rows))) if filled[n]]
            if not below or column >= len(rows[top]):
                continue
            for row in below:
                row[column] = rows[top][column]
            if has_groups and top == header:
                rows[top][column] = ""


def _has_no_data(row: list[Any]) -> bool:
    return all(cell == "" or cell in NOT_AVAILABLE or is_error(cell) for cell in row)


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
