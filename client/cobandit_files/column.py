"""How each cell of a column is read, once the whole column has been profiled."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from uuid import UUID

from cobandit.integers import EXACT_BELOW
from cobandit.limits import MAGNITUDE, NAME_BYTES
from cobandit.namespaces import CONTROL, clean
from cobandit_files.amounts import parse_amount
from cobandit_files.cell_errors import NOT_AVAILABLE, complaint
from cobandit_files.cell_types import (
    FLAG_WORDS,
    FLAGS,
    MISSING,
    MISSING_NUMBER_WORDS,
    CellType,
    is_missing,
    type_of_value,
)
from cobandit_files.column_profile import LONGEST_TEXT, ColumnProfile
from cobandit_files.errors import quoted
from cobandit_files.list_cells import parse_array
from cobandit_files.measures import common_unit, converted, parse_measure
from cobandit_files.numbers import is_number, parse_number
from cobandit_files.options import Kind
from cobandit_files.tag_cells import split_tags
from cobandit_files.times import parse_time

Value = float | bool | str | Sequence[str] | Sequence[float]

_FLAG_SPELLINGS = FLAG_WORDS | {"1": True, "0": False, "x": True}
_PLAIN_NAME = re.compile(rf"[\w-]{{1,{NAME_BYTES}}}", re.ASCII)
_UTC_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?", re.ASCII)
# Some exports write ="007", so that a spreadsheet keeps the zeros, and mongoexport ObjectId(...).
_WRAPPED = re.compile(r"""^="(.*)"$|^ObjectId\(["']?([0-9a-f]{24})["']?\)$""")
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d")
_LONG_INTEGER = re.compile(r"\s*([-+]?\d{16,50})(?:[.,]0+)?\s*", re.ASCII)


class Column(ColumnProfile):
    """`add` every cell first. The methods that read a cell give None for a missing value."""

    marks = ""  # that separate its tags, once that is settled

    def identifier(self, cell: object) -> str | None:
        """An id. 12.0 is read as 12, as pandas writes whole numbers so in a column with a gap."""
        if isinstance(cell, bytes | UUID):
            return _name(_text(cell)) or None
        if isinstance(cell, str):
            if _PLAIN_NAME.fullmatch(cell):
                return cell
            if not self.typed and cell.strip() in NOT_AVAILABLE:
                raise complaint(cell.strip())
            text = _name(_WRAPPED.sub(r"\1\2", cell))
            if _ROUNDED_ID.fullmatch(text):
                raise ValueError(f"{text} is an id that a spreadsheet has rounded")
            return (re.split("[.,]", text)[0] if self.whole_texts else text) or None
        cell_type = type_of_value(cell)
        if cell_type is None:
            return None
        if isinstance(cell, float) and not (cell.is_integer() and abs(cell) < 2**53):
            raise ValueError(f"{cell} is not an id: write it as text or as a whole number")
        if cell_type is not CellType.NUMBER:
            raise ValueError(f"{quoted(cell)} is not an id")
        is_whole = isinstance(cell, float | Decimal) and cell == int(cell)
        return f"{cell:.0f}" if is_whole else str(cell)

    def identifiers(self, cell: object) -> list[str] | None:
        """A list of ids."""
        if is_missing(cell):
            return None
        return [id_ for member in self._members(cell) if (id_ := self.identifier(member))]

    def number(self, cell: object) -> float | None:
        """A number, an amount of money, a percentage, or a flag as 1 or 0."""
        if not isinstance(cell, str):
            return self.plain_number(cell)
        if (text := cell.strip()) in NOT_AVAILABLE:
            raise complaint(text)
        if self.units and (amount := parse_amount(text)):
            if amount.unit != (usual := self.units.most_common(1)[0][0]):
                raise ValueError(f"{quoted(text)} is in {amount.unit}, and the others in {usual}")
            return _finite(amount.value(self.amount_decimal))
        if text.lower() in MISSING_NUMBER_WORDS:
            return None
        if text.lower() in FLAG_WORDS:
            return float(FLAG_WORDS[text.lower()])
        number = self.plain_number(text)
        if number and "%" in self.units:
            raise ValueError(f"{quoted(text)} lacks the % that others have")
        return number

    def plain_number(self, cell: object) -> float | None:
        if isinstance(cell, str):
            if (word := cell.strip().lower()) in MISSING:
                return None
            cell = FLAGS[word] if word in FLAGS else parse_number(cell.strip(), self.decimal)
        if type_of_value(cell) is None:
            return None
        if not isinstance(cell, int | float | Decimal):
            raise ValueError(f"{quoted(cell)} is not a number")
        return _finite(cell)

    def time(self, cell: object) -> datetime | None:
        if isinstance(cell, str) and _UTC_TIME.fullmatch(cell):
            try:  # most logs have these, which take a quarter of the time this way
                return datetime.fromisoformat(f"{cell}Z")
            except ValueError:
                pass
        if is_missing(cell):
            return None
        if isinstance(cell, str) and ":" not in (cell := cell.strip()) and is_number(cell):
            if _ROUNDED_ID.fullmatch(cell) and len(cell) < len("1.710410400E+12"):
                raise ValueError(f"{cell} is a time that a spreadsheet has rounded")
            cell = parse_number(cell, self.decimal)
        return parse_time(cell, self.date_order)

    def feature(self, cell: object, kind: Kind, declared: bool) -> Value | None:
        """The cell as a feature of the column's kind. Only a `declared` kind converts values."""
        if kind is Kind.CATEGORY and isinstance(cell, str):
            return self._category_cell(cell, declared)
        if is_missing(cell) or (
            isinstance(cell, str) and cell.strip().lower() in MISSING_NUMBER_WORDS
        ):
            return None
        cell_type = self.cell_type(cell)
        if kind is Kind.NUMBER and declared and self.measures:
            return self._measured(cell)
        if kind is Kind.NUMBER and (declared or cell_type in (CellType.NUMBER, CellType.AMOUNT)):
            return _long_integer(cell) or self.number(cell)
        if kind is Kind.FLAG and (declared or cell_type is CellType.FLAG or _is_flag_word(cell)):
            return _flag(cell)
        if kind is Kind.CATEGORY and (declared or cell_type is CellType.TEXT):
            return _category(_text(cell))
        if kind is Kind.TAGS and (isinstance(cell, str) or cell_type is CellType.TAGS or declared):
            members = (member for member in self._members(cell) if member is not None)
            return [tag for member in members if (tag := _category(_text(member)))]
        if kind is Kind.EMBEDDING and (declared or cell_type is CellType.EMBEDDING):
            return self._embedding(cell)
        raise ValueError(f"{quoted(cell)} {self._wrong_kind(kind)}")

    def feature_of_any_kind(self, cell: object) -> Value | None:
        """The cell as a feature of its own kind, as a call to Personalizer's API would give it."""
        if isinstance(cell, list):
            if not cell:
                return None
            if all(isinstance(member, int | float) for member in cell):
                return [_finite(member) for member in cell]
            return self.feature(cell, Kind.TAGS, declared=True)
        if isinstance(cell, str) and "|" in cell:
            return [tag for part in cell.split("|") if (tag := _category(part))]
        if isinstance(cell, str | bool):
            return cell if isinstance(cell, bool) else _category(cell) or None
        return _long_integer(cell) or self.number(cell)

    def _measured(self, cell: object) -> float | None:
        if not (measure := parse_measure(text := str(cell).strip())):
            if (number := self.number(cell)) and len(self.measures) > 1:
                raise ValueError(f"{quoted(cell)} lacks a unit, and the others have several")
            return number
        if not (unit := common_unit(self.measures)):
            raise ValueError(f"{quoted(text)} cannot be compared with the column's other units")
        return _finite(converted(parse_number(measure.digits, self.decimal), measure.unit, unit))

    def _category_cell(self, cell: str, declared: bool) -> str | None:
        if _PLAIN_NAME.fullmatch(cell):
            return cell
        text = _category(_WRAPPED.sub(r"\1\2", cell))
        if declared and _ROUNDED_ID.fullmatch(text):
            raise ValueError(f"{text} is an id that a spreadsheet has rounded")
        if self.whole_texts and not self.typed:
            return re.split("[.,]", text)[0] or None  # pandas writes the postcode 10115 as 10115.0
        # "NA" is kept, as it may mean Namibia or North America.
        return None if cell == "\\N" or text in NOT_AVAILABLE else text or None

    def _members(self, cell: object) -> Sequence[object]:
        if isinstance(cell, list):
            return cell
        if (members := parse_array(text := str(cell).strip())) is not None:
            return members
        if self.marks:
            return split_tags(text, self.marks)
        return text.split("|") if self.cell_types[CellType.TAGS] else re.split("[,;]", text)

    def _embedding(self, cell: object) -> list[float]:
        numbers = [self.number(member) for member in self._members(cell)]
        if None in numbers:
            raise ValueError(f"{quoted(cell)} lacks a number")
        if example := self.examples.get(CellType.EMBEDDING):
            line, first = example
            if len(numbers) != (length := len(self._members(first))):
                raise ValueError(f"{len(numbers)} numbers where line {line} has {length}")
        return [number for number in numbers if number is not None]

    def _wrong_kind(self, kind: Kind) -> str:
        example = self.examples.get(CellType.TEXT if kind is Kind.CATEGORY else CellType[kind.name])
        like = f", like {quoted(example[1])} on line {example[0]}" if example else ""
        return f"is not of the kind '{kind}'{like}: mend it, or choose with --kind NAME=KIND"


def _name(text: str) -> str:
    """An id as it is. One that the server would refuse is an error, and is never shortened."""
    text = clean(text)
    if CONTROL.search(text):
        raise ValueError(f"{quoted(text)} holds a line break or another control character")
    if len(text.encode()) > NAME_BYTES:
        raise ValueError(f"{quoted(text)} is over the limit of {NAME_BYTES} bytes")
    return text


def _finite(number: float | Decimal) -> float:
    if not -MAGNITUDE <= number <= MAGNITUDE:
        raise ValueError(f"{quoted(number)} is not a number within ±{MAGNITUDE:g}")
    return float(number) + 0.0  # no negative zero, which a cache takes for zero


def _long_integer(cell: object) -> int | None:
    """One whose last digits a float would lose."""
    if isinstance(cell, str | int | Decimal) and (digits := _LONG_INTEGER.fullmatch(str(cell))):
        return whole if abs(whole := int(digits[1])) >= EXACT_BELOW else None
    return None


def _category(text: str) -> str:
    return clean(text).encode()[:LONGEST_TEXT].decode(errors="ignore")


def _text(cell: object) -> str:
    """Bytes are text if they read as such, else a UUID if they have its size, else hexadecimal."""
    if isinstance(cell, float) and cell.is_integer():
        return f"{cell:.0f}"
    if not isinstance(cell, bytes):
        return str(cell)
    with suppress(UnicodeDecodeError):
        if not CONTROL.search(text := cell.decode()):
            return text
    return str(UUID(bytes=cell)) if len(cell) == 16 else cell.hex()


def _is_flag_word(cell: object) -> bool:
    return isinstance(cell, str) and cell.strip().lower() in FLAG_WORDS


def _flag(cell: object) -> bool:
    if (flag := _FLAG_SPELLINGS.get(_text(cell).strip().lower())) is None:
        raise ValueError(f"{quoted(cell)} is neither true nor false")
    return flag
