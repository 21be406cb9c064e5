"""A column: what all its cells have in common, and how each is therefore read."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from functools import lru_cache

from cobandit.namespaces import clean
from cobandit_files.errors import quoted
from cobandit_files.lists import parse_list
from cobandit_files.numbers import is_number, parse_number
from cobandit_files.options import DateOrder, DecimalMark, Kind
from cobandit_files.shapes import FLAGS, MISSING, SHORT, Shape, is_missing, text_shape, typed_shape
from cobandit_files.times import evident_order, parse_time

Value = float | bool | str | Sequence[str] | Sequence[float]

_WHOLE = re.compile(r"(\d+)(?:[.,]0+)?")
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d")
# A column of text is one of labels if nearly all its first values differ.
_LABEL_SAMPLE, _FEWEST_LABELS, _LABEL_SHARE = 1000, 50, 0.9
_REMEMBERED = 256
# What the server would refuse is better found before anything is sent.
_LARGEST, _NAME_BYTES = 1e50, 256
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class Column:
    """`see` every cell first. The methods that read a cell give None for a missing value.

    In a `typed` column the file says what is text, so "12" is not a number there.
    """

    def __init__(self, typed: bool) -> None:
        self.typed = typed
        self.decimal: DecimalMark | None = None
        self.date_order: DateOrder | None = None
        self.has_commas = False
        self._shapes: Counter[Shape] = Counter()
        self._examples: dict[Shape, tuple[int, object]] = {}
        self._first_texts: list[int] = []
        self._seen: dict[str, Shape | None] = {}
        self._whole_numbers = True

    def see(self, line: int, cell: object) -> None:
        if isinstance(cell, str):
            shape = self._seen.get(cell) or self._new_text(cell)
            if shape is Shape.TEXT and len(self._first_texts) < _LABEL_SAMPLE:
                self._first_texts.append(hash(cell))
        else:
            shape = typed_shape(cell)
        if shape:
            self._shapes[shape] += 1
            if shape not in self._examples:
                self._examples[shape] = line, cell

    def _new_text(self, cell: str) -> Shape | None:
        text = cell.strip()
        shape, mark = text_shape(text, self.typed)
        self.decimal = self.decimal or mark
        self.has_commas = self.has_commas or "," in text
        if shape is Shape.TEXT:
            self.date_order = self.date_order or evident_order(text)
        if self._whole_numbers and text and not _WHOLE.fullmatch(text):
            self._whole_numbers = False
        if len(self._seen) < _REMEMBERED and len(cell) < SHORT:
            self._seen[cell] = shape
        return shape

    def kind(self) -> Kind | None:
        """The kind that most cells have, or None for an empty column.

        Reading then fails on a cell of another kind. In a tie numbers win, so that a stray word
        is an error, and does not turn a column of numbers into categories.
        """
        shapes = self._shapes
        if not shapes:
            return None
        words = shapes[Shape.TEXT] + shapes[Shape.TAGS] + shapes[Shape.CODE]
        numbers = shapes[Shape.NUMBER] + shapes[Shape.NEARLY_A_NUMBER]
        if shapes[Shape.CODE] and self._whole_numbers:
            words, numbers = words + numbers, 0
        votes = {
            Kind.EMBEDDING: shapes[Shape.EMBEDDING],
            Kind.NUMBER: numbers,
            Kind.FLAG: shapes[Shape.FLAG],
            Kind.TAGS if shapes[Shape.TAGS] else Kind.CATEGORY: words,
        }
        return max(votes, key=votes.__getitem__)

    def holds_labels(self) -> bool:
        """Whether it is text that hardly ever repeats, such as titles, which teaches nothing."""
        texts = self._first_texts
        return (
            self._shapes[Shape.TEXT] >= _LABEL_SHARE * self._shapes.total()
            and len(texts) >= _FEWEST_LABELS
            and len(set(texts)) >= _LABEL_SHARE * len(texts)
        )

    def holds_numerals(self) -> bool:
        """Whether it is text that looks like numbers."""
        return self.typed and bool(self._seen) and all(map(is_number, self._seen))

    def identifier(self, cell: object) -> str | None:
        """An id. The 12.0 that pandas makes of a column of whole numbers with a gap is 12."""
        if isinstance(cell, str):
            if cell.isalnum() and cell.isascii() and len(cell) <= _NAME_BYTES:
                return cell
            text = _name(cell)
            if _ROUNDED_ID.fullmatch(text):
                raise ValueError(f"{text} is an id that a spreadsheet has rounded")
            return (re.split("[.,]", text)[0] if self._whole_numbers else text) or None
        shape = typed_shape(cell)
        if shape is None:
            return None
        if isinstance(cell, float) and not (cell.is_integer() and abs(cell) < 2**53):
            raise ValueError(f"{cell} is not an id: write it as text or as a whole number")
        if shape is not Shape.NUMBER:
            raise ValueError(f"{quoted(cell)} is not an id")
        return f"{cell:.0f}" if isinstance(cell, float) else str(cell)

    def identifiers(self, cell: object) -> list[str] | None:
        """A list of ids."""
        if is_missing(cell):
            return None
        return [id_ for member in _members(cell) if (id_ := self.identifier(member))]

    def number(self, cell: object) -> float | None:
        if isinstance(cell, str):
            return _text_number(cell.strip(), self.decimal)
        if typed_shape(cell) is None:
            return None
        if not isinstance(cell, int | float | Decimal):
            raise ValueError(f"{quoted(cell)} is not a number")
        return _finite(cell)

    def time(self, cell: object) -> datetime | None:
        if is_missing(cell):
            return None
        if isinstance(cell, str) and ":" not in (cell := cell.strip()) and is_number(cell):
            cell = parse_number(cell, self.decimal)
        return parse_time(cell, self.date_order)

    def feature(self, cell: object, kind: Kind, declared: bool) -> Value | None:
        """The cell as a feature of the column's kind. Only a `declared` kind converts values."""
        if kind is Kind.CATEGORY and isinstance(cell, str):
            # "NA" is a place as often as a gap, and as a category it does no harm.
            return _name(cell) or None
        if is_missing(cell):
            return None
        shape = self._shape(cell)
        if kind is Kind.NUMBER and (declared or shape is Shape.NUMBER):
            return self.number(cell)
        if kind is Kind.FLAG and (declared or shape is Shape.FLAG):
            return _flag(cell)
        if kind is Kind.CATEGORY and (declared or shape is Shape.TEXT):
            return str(cell)
        if kind is Kind.TAGS and (isinstance(cell, str) or shape is Shape.TAGS):
            return [tag for member in _members(cell) if (tag := _name(str(member)))]
        if kind is Kind.EMBEDDING and (declared or shape is Shape.EMBEDDING):
            return self._embedding(cell)
        raise ValueError(f"{quoted(cell)} {self._contrast(kind)}")

    def _shape(self, cell: object) -> Shape | None:
        if isinstance(cell, str):
            return self._seen.get(cell) or text_shape(cell.strip(), self.typed)[0]
        return typed_shape(cell)

    def _embedding(self, cell: object) -> list[float]:
        numbers = [self.number(member) for member in _members(cell)]
        if None in numbers:
            raise ValueError(f"{quoted(cell)} lacks a number")
        if example := self._examples.get(Shape.EMBEDDING):
            line, first = example
            if len(numbers) != (length := len(_members(first))):
                raise ValueError(f"{len(numbers)} numbers where line {line} has {length}")
        return [number for number in numbers if number is not None]

    def _contrast(self, kind: Kind) -> str:
        example = self._examples.get(Shape.TEXT if kind is Kind.CATEGORY else Shape[kind.name])
        like = f", like {quoted(example[1])} on line {example[0]}" if example else ""
        return f"is not of the kind '{kind}'{like}: mend it, or choose with --kind NAME=KIND"


def _name(text: str) -> str:
    """An id, a category or a tag."""
    text = clean(text)
    if _CONTROL.search(text):
        raise ValueError(f"{quoted(text)} holds a line break or another control character")
    if len(text.encode()) > _NAME_BYTES:
        raise ValueError(f"{quoted(text)} is over the limit of {_NAME_BYTES} bytes")
    return text


@lru_cache(maxsize=4096)
def _text_number(text: str, mark: DecimalMark | None) -> float | None:
    if text.lower() in MISSING:
        return None
    if text.lower() in FLAGS:
        return float(FLAGS[text.lower()])
    return _finite(parse_number(text, mark))


def _finite(number: float | Decimal) -> float:
    if not -_LARGEST <= number <= _LARGEST:
        raise ValueError(f"{quoted(number)} is not a number within ±{_LARGEST:g}")
    return float(number)


def _flag(cell: object) -> bool:
    spellings = FLAGS | {"yes": True, "no": False, "1": True, "0": False}
    if (flag := spellings.get(str(cell).strip().lower())) is None:
        raise ValueError(f"{quoted(cell)} is neither true nor false")
    return flag


def _members(cell: object) -> Sequence[object]:
    if isinstance(cell, list):
        return cell
    members = parse_list(text := str(cell).strip())
    return text.split("|") if members is None else members
