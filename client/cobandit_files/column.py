"""A column: what all its cells have in common, and how each is therefore read."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from enum import Enum, auto
from functools import lru_cache

from cobandit_files.errors import quoted
from cobandit_files.lists import parse_list
from cobandit_files.numbers import is_nearly_a_number, parse_number, readings
from cobandit_files.options import DateOrder, DecimalMark, Kind
from cobandit_files.times import evident_order, parse_time

Value = float | bool | str | Sequence[str] | Sequence[float]

_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "\\n"}
_FLAGS = {"true": True, "false": False}
_WHOLE = re.compile(r"(\d+)(?:[.,]0+)?")
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d")
# A column of text is one of labels if nearly all its first values differ.
_LABEL_SAMPLE, _FEWEST_LABELS, _LABEL_SHARE = 1000, 50, 0.9


class _Shape(Enum):
    NUMBER = auto()
    NEARLY_A_NUMBER = auto()
    CODE = auto()
    FLAG = auto()
    TEXT = auto()
    TAGS = auto()
    EMBEDDING = auto()


class Column:
    """`see` every cell first. The methods that read a cell give None for a missing value.

    In a `typed` column the file says what is text, so "12" is not a number there.
    """

    def __init__(self, typed: bool) -> None:
        self.typed = typed
        self.decimal: DecimalMark | None = None
        self.date_order: DateOrder | None = None
        self.has_commas = False
        self._shapes: Counter[_Shape] = Counter()
        self._examples: dict[_Shape, tuple[int, object]] = {}
        self._first_texts: list[str] = []
        self._whole_numbers = True

    def see(self, line: int, cell: object) -> None:
        if isinstance(cell, str):
            cell = cell.strip()
            shape, mark = _text_shape(cell, self.typed)
            self.decimal = self.decimal or mark
            self.has_commas = self.has_commas or "," in cell
            if shape is _Shape.TEXT:
                self.date_order = self.date_order or evident_order(cell)
                if len(self._first_texts) < _LABEL_SAMPLE:
                    self._first_texts.append(cell[:100])
            if cell and self._whole_numbers and not _WHOLE.fullmatch(cell):
                self._whole_numbers = False
        else:
            shape = _typed_shape(cell)
        if shape:
            self._shapes[shape] += 1
            self._examples.setdefault(shape, (line, cell))

    def kind(self) -> Kind | None:
        """The kind that most cells have, or None for an empty column.

        Reading then fails on a cell of another kind. In a tie numbers win, so that a stray word
        is an error, and does not turn a column of numbers into categories.
        """
        shapes = self._shapes
        if not shapes:
            return None
        words = shapes[_Shape.TEXT] + shapes[_Shape.TAGS]
        numbers = shapes[_Shape.NUMBER] + shapes[_Shape.NEARLY_A_NUMBER]
        if shapes[_Shape.CODE]:
            words, numbers = words + numbers + shapes[_Shape.CODE], 0
        votes = {
            Kind.EMBEDDING: shapes[_Shape.EMBEDDING],
            Kind.NUMBER: numbers,
            Kind.FLAG: shapes[_Shape.FLAG],
            Kind.TAGS if shapes[_Shape.TAGS] else Kind.CATEGORY: words,
        }
        return max(votes, key=votes.__getitem__)

    def holds_labels(self) -> bool:
        """Whether it is text that hardly ever repeats, such as titles, which teaches nothing."""
        texts = self._first_texts
        return (
            self._shapes[_Shape.TEXT] >= _LABEL_SHARE * self._shapes.total()
            and len(texts) >= _FEWEST_LABELS
            and len(set(texts)) >= _LABEL_SHARE * len(texts)
        )

    def identifier(self, cell: object) -> str | None:
        """An id. The 12.0 that pandas makes of a column of whole numbers with a gap is 12."""
        if isinstance(cell, str):
            text = clean(cell)
            if _ROUNDED_ID.fullmatch(text):
                raise ValueError(f"{text} is an id that a spreadsheet has rounded")
            return (re.split("[.,]", text)[0] if self._whole_numbers else text) or None
        shape = _typed_shape(cell)
        if shape is None:
            return None
        if isinstance(cell, float) and not (cell.is_integer() and abs(cell) < 2**53):
            raise ValueError(f"{cell} is not an id: write it as text or as a whole number")
        if shape is not _Shape.NUMBER:
            raise ValueError(f"{quoted(cell)} is not an id")
        return f"{cell:.0f}" if isinstance(cell, float) else str(cell)

    def number(self, cell: object) -> float | None:
        if isinstance(cell, str):
            return _text_number(cell.strip(), self.decimal)
        if _typed_shape(cell) is None:
            return None
        if not isinstance(cell, int | float | Decimal):
            raise ValueError(f"{quoted(cell)} is not a number")
        return _finite(cell)

    def time(self, cell: object) -> datetime | None:
        if is_missing(cell):
            return None
        if isinstance(cell, str) and readings(cell := cell.strip()):
            cell = self.number(cell)
        return parse_time(cell, self.date_order)

    def feature(self, cell: object, kind: Kind, declared: bool) -> Value | None:
        """The cell as a feature of the column's kind. Only a `declared` kind converts values."""
        if kind is Kind.CATEGORY and isinstance(cell, str):
            # "NA" is a place as often as a gap, and as a category it does no harm.
            return clean(cell) or None
        if is_missing(cell):
            return None
        shape = (
            _text_shape(cell.strip(), self.typed)[0]
            if isinstance(cell, str)
            else _typed_shape(cell)
        )
        if kind is Kind.NUMBER and (declared or shape is _Shape.NUMBER):
            return self.number(cell)
        if kind is Kind.FLAG and (declared or shape is _Shape.FLAG):
            return _flag(cell)
        if kind is Kind.CATEGORY and (declared or shape is _Shape.TEXT):
            return str(cell)
        if kind is Kind.TAGS and (isinstance(cell, str) or shape is _Shape.TAGS):
            return [tag for member in _members(cell) if (tag := clean(str(member)))]
        if kind is Kind.EMBEDDING and (declared or shape is _Shape.EMBEDDING):
            return self._embedding(cell)
        raise ValueError(f"{quoted(cell)} {self._contrast(kind)}")

    def _embedding(self, cell: object) -> list[float]:
        numbers = [self.number(member) for member in _members(cell)]
        if None in numbers:
            raise ValueError(f"{quoted(cell)} lacks a number")
        if example := self._examples.get(_Shape.EMBEDDING):
            line, first = example
            if len(numbers) != (length := len(_members(first))):
                raise ValueError(f"{len(numbers)} numbers where line {line} has {length}")
        return [number for number in numbers if number is not None]

    def _contrast(self, kind: Kind) -> str:
        example = self._examples.get(_Shape.TEXT if kind is Kind.CATEGORY else _Shape[kind.name])
        like = f", like {quoted(example[1])} on line {example[0]}" if example else ""
        return f"is not of the kind '{kind}'{like}"


def clean(text: str) -> str:
    """Text as it looks: no padding, plain spaces, and one way to write each accent."""
    text = text.strip().rstrip("\0")
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")


def is_missing(cell: object) -> bool:
    if isinstance(cell, str):
        return cell.strip().lower() in _MISSING
    return _typed_shape(cell) is None


@lru_cache(maxsize=4096)
def _short_text_shape(text: str, typed: bool) -> tuple[_Shape | None, DecimalMark | None]:
    if text.lower() in _MISSING:
        return None, None
    marks = list(readings(text))
    mark = marks[0] if len(marks) == 1 else None
    if typed:
        return _Shape.TEXT, mark
    if marks:
        # Postcodes and the like, whose zeros and last digits count.
        is_code = text.isdigit() and (len(text) > 15 or (len(text) > 1 and text[0] == "0"))
        return _Shape.CODE if is_code else _Shape.NUMBER, mark
    if text.lower() in _FLAGS:
        return _Shape.FLAG, None
    return _Shape.NEARLY_A_NUMBER if is_nearly_a_number(text) else _Shape.TEXT, None


def _text_shape(text: str, typed: bool) -> tuple[_Shape | None, DecimalMark | None]:
    if not typed and (members := parse_list(text)) is not None:
        return _typed_shape(members), None
    if "|" in text:
        return _Shape.TAGS, None
    return _short_text_shape(text, typed) if len(text) < 100 else (_Shape.TEXT, None)


def _typed_shape(cell: object) -> _Shape | None:
    if isinstance(cell, bool):
        return _Shape.FLAG
    if isinstance(cell, int | float | Decimal):
        # pandas writes a gap as NaN.
        return _Shape.NUMBER if cell == cell else None
    if isinstance(cell, list):
        if not cell:
            return None
        return _Shape.TAGS if all(isinstance(member, str) for member in cell) else _Shape.EMBEDDING
    return None if cell is None else _Shape.TEXT


@lru_cache(maxsize=4096)
def _text_number(text: str, mark: DecimalMark | None) -> float | None:
    if text.lower() in _MISSING:
        return None
    if text.lower() in _FLAGS:
        return float(_FLAGS[text.lower()])
    return _finite(parse_number(text, mark))


def _finite(number: float | Decimal) -> float:
    if not -1e300 < number < 1e300:
        raise ValueError(f"{quoted(number)} is not a finite number")
    return float(number)


def _flag(cell: object) -> bool:
    spellings = _FLAGS | {"yes": True, "no": False, "1": True, "0": False}
    if (flag := spellings.get(str(cell).strip().lower())) is None:
        raise ValueError(f"{quoted(cell)} is neither true nor false")
    return flag


def _members(cell: object) -> Sequence[object]:
    if isinstance(cell, list):
        return cell
    members = parse_list(text := str(cell).strip())
    return text.split("|") if members is None else members
