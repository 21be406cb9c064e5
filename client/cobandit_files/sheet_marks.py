"""What calamine does not tell of a sheet, read from the workbook's XML.

That is the formulas that have no value, and OpenDocument's errors and merged cells.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from cobandit_files.cell_errors import UNCALCULATED

Place = tuple[int, int]  # a row and a column, from 0


@dataclass
class Marks:
    errors: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # first and last cells


def of_xlsx(archive: ZipFile, sheet: str) -> Marks:
    book = fromstring(archive.read("xl/workbook.xml"))
    link = next(_plain(s)["id"] for s in book.iterfind(".//{*}sheet") if s.get("name") == sheet)
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    data = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    if not re.search(rb"[<:]f[ />]", data):
        return Marks()
    results = dict(_formulas(data))
    # XlsxWriter gives every formula a 0, and asks Excel to work them out.
    is_stale = any(_plain(e).get("fullCalcOnLoad") in ("1", "true") for e in book)
    blank = "0" if is_stale and {*results.values()} == {"0"} else None
    return Marks({place: UNCALCULATED for place, result in results.items() if result == blank})


def _formulas(data: bytes) -> Iterator[tuple[Place, str | None]]:
    number = -1
    for _, row in iterparse(io.BytesIO(data)):
        if _name(row) != "row":
            continue
        number, column = int(row.get("r", number + 2)) - 1, -1
        for cell in row:
            letters = cell.get("r", "").rstrip("0123456789")
            column = _column(letters) if letters else column + 1
            if cell.find("{*}f") is not None and cell.find("{*}is") is None:
                result = cell.findtext("{*}v")  # which only as text may be empty
                yield (number, column), result if result or cell.get("t") == "str" else None
        row.clear()


def _column(letters: str) -> int:
    return sum(26**n * (ord(letter) - 64) for n, letter in enumerate(reversed(letters))) - 1


def of_ods(archive: ZipFile, sheet: str, height: int, width: int) -> Marks:
    marks, name, top = Marks(), "", 0
    for event, element in iterparse(archive.open("content.xml"), ("start", "end")):
        if (event, _name(element)) == ("start", "table"):
            name, top = _plain(element).get("name", ""), 0
        elif (event, _name(element)) == ("end", "table-row"):
            bottom = top + int(_plain(element).get("number-rows-repeated", 1))
            if name == sheet:
                _mark_row(marks, element, range(top, min(bottom, height)), width)
            top = bottom
            element.clear()
    return marks


def _mark_row(marks: Marks, row: Element, numbers: range, width: int) -> None:
    left = 0
    for cell in row:
        own = _plain(cell)
        right = left + int(own.get("number-columns-repeated", 1))
        places = product(numbers, range(left, min(right, width)))
        if "error" in (value for key, value in cell.items() if key.endswith("}value-type")):
            marks.errors |= dict.fromkeys(places, "".join(cell.itertext()).strip())
        elif "formula" in own and "value-type" not in own and not len(cell):
            marks.errors |= dict.fromkeys(places, UNCALCULATED)
        down, across = (int(own.get(f"number-{n}-spanned", 1)) - 1 for n in ("rows", "columns"))
        if numbers and (down or across):
            marks.merged.append(((numbers[0], left), (numbers[0] + down, left + across)))
        left = right


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _plain(element: Element) -> dict[str, str]:
    """Its attributes without their namespaces."""
    return {key.rpartition("}")[2]: value for key, value in element.items()}
