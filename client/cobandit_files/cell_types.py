"""The type of a single cell, judged before its column's kind is known."""

import re
from decimal import Decimal
from enum import IntEnum, auto

from cobandit_files.amounts import UNIT, parse_amount
from cobandit_files.cell_errors import is_error
from cobandit_files.list_cells import parse_array
from cobandit_files.measures import parse_measure
from cobandit_files.numbers import is_number_like, readings
from cobandit_files.options import DecimalMark

MISSING = {"", "na", "n/a", "#n/a", "#nv", "<na>", "nan", "nat", "null", "\\n"}
FLAGS = {"true": True, "false": False}
# These are flags where a column has nothing else.
_PAIRS = (
    "true/false yes/no t/f y/n on/off ja/nein j/n wahr/falsch oui/non vrai/faux sí/no si/no "
    "sì/no verdadero/falso vero/falso sim/não verdadeiro/falso ja/nee waar/onwaar ja/nej "
    "tak/nie prawda/fałsz да/нет истина/ложь"
)
FLAG_PAIRS = [pair.split("/") for pair in _PAIRS.split()]
FLAG_WORDS = {word: word == pair[0] for pair in FLAG_PAIRS for word in pair}
# People write these for a missing number or flag. In other columns they may mean something.
MISSING_NUMBER_WORDS = {"-", "–", "—", "none", "nil", "(null)", "undefined"}
LONGEST_NUMBER = 100  # characters, beyond which a text is no number
# Ids such as SKU-12 or a UUID, which cannot be taken for a number, an amount or a date.
PLAIN_ID = re.compile(
    rf"""(?=[\w-]{{2,{LONGEST_NUMBER}}}\Z) (?!.*\d-\d\d?-\d\d)
    (?: (?=[A-Za-z]) (?!(?-x:{UNIT})-?\d) \D+ \d   # letters that are no currency, then a digit
      | (?!\d+[eE]-?\d+\Z) \d [\d-]* [A-Za-z] \D* \d   # a letter between digits, but no exponent
    ) .*""",
    re.ASCII | re.VERBOSE,
)


class CellType(IntEnum):
    NUMBER = auto()
    AMOUNT = auto()
    MEASURE = auto()
    NUMBER_LIKE = auto()
    CODE = auto()
    FLAG = auto()
    TEXT = auto()
    TAGS = auto()
    EMBEDDING = auto()
    ERROR = auto()  # a spreadsheet's, which says nothing of its column


def is_missing(cell: object) -> bool:
    if isinstance(cell, str):
        return cell.strip().lower() in MISSING
    return type_of_value(cell) is None


def type_of_text(text: str, typed: bool) -> tuple[CellType | None, DecimalMark | None]:
    """Its type, and its decimal mark if it shows one. `typed` text is never a number or a flag."""
    if text.isdecimal() and not typed:
        # Postcodes and the like, which would lose leading zeros or last digits as numbers.
        is_code = len(text) > 15 or (len(text) > 1 and text[0] == "0")
        return CellType.CODE if is_code else CellType.NUMBER, None
    if not typed and (members := parse_array(text)) is not None:
        return type_of_value(members), None
    if "|" in text:
        return CellType.TAGS, None
    if len(text) >= LONGEST_NUMBER:
        return CellType.TEXT, None
    if text.lower() in MISSING:
        return None, None
    if not typed and is_error(text):
        return CellType.ERROR, None
    marks = list(readings(text))
    mark = marks[0] if len(marks) == 1 else None
    if not marks and parse_amount(text):
        return CellType.AMOUNT, None
    if not marks and (measure := parse_measure(text)):
        marks = list(readings(measure.digits))
        return CellType.MEASURE, marks[0] if len(marks) == 1 else None
    if typed:
        return CellType.TEXT, mark
    if marks:
        return CellType.NUMBER, mark
    if text.lower() in FLAGS:
        return CellType.FLAG, None
    return CellType.NUMBER_LIKE if is_number_like(text) else CellType.TEXT, None


def type_of_value(cell: object) -> CellType | None:
    """The type of a value from JSON or Parquet."""
    if isinstance(cell, bool):
        return CellType.FLAG
    if isinstance(cell, int | float | Decimal):
        # pandas writes a gap as NaN.
        return CellType.NUMBER if cell == cell else None
    if isinstance(cell, list):
        if not cell:
            return None
        are_texts = all(isinstance(member, str | None) for member in cell)
        return CellType.TAGS if are_texts else CellType.EMBEDDING
    return None if cell is None else CellType.TEXT
