"""Statistics of a column's cells, gathered in one pass, from which its kind is inferred."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from itertools import compress, islice

from cobandit.limits import FEATURE_BYTES, NAME_BYTES
from cobandit_files.amounts import parse_amount
from cobandit_files.cell_types import (
    FLAG_PAIRS,
    LONGEST_NUMBER,
    MISSING_NUMBER_WORDS,
    PLAIN_ID,
    CellType,
    type_of_text,
    type_of_value,
)
from cobandit_files.measures import parse_measure
from cobandit_files.numbers import is_number, readings
from cobandit_files.options import DateOrder, DecimalMark, Kind
from cobandit_files.times import evident_order, is_time_of_day

LONGEST_TEXT = FEATURE_BYTES // 2  # bytes, which leaves room for the other features

_WHOLE = re.compile(r"(\d+)(?:[.,]0+)?")
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ][\d:.]{5,18}Z?", re.ASCII)
# A column hardly repeats if nearly all of its first values differ.
_TEXT_SAMPLE, _FEWEST_TEXTS, _UNIQUE_SHARE = 1000, 50, 0.9
# A word of any script, as no id, address or time has.
_WORD = re.compile(r"(?:^|[\s>])[^\W\d_]{3,}(?:$|[\s,!?<]|[.:]\s)|[^\W\x00-\x7f]")
_REMEMBERED, _SAMPLE_CHARACTERS = 256, 100_000


class ColumnProfile:
    """In a `typed` column the file says what is text, so "12" is not a number there."""

    def __init__(self, typed: bool) -> None:
        self.typed = typed
        self.decimal: DecimalMark | None = None
        self.amount_decimal: DecimalMark | None = None
        self.date_order: DateOrder | None = None
        self.has_commas = False
        self.whole_texts = True
        self.least, self.greatest = math.inf, -math.inf  # of the whole numbers
        self.longest = 0  # bytes, of the texts that are too long to be numbers
        self.array_lengths: set[int] = set()  # of PostgreSQL's arrays of whole numbers
        self.units: Counter[str] = Counter()
        self.measures: set[str] = set()  # the units, other than money, that its numbers have
        self.has_spaced_measures = False
        self.sample: list[object] = []  # its first values
        self.cell_types: Counter[CellType] = Counter()
        self.examples: dict[CellType, tuple[int, object]] = {}
        self._fractions = False
        self._sample_size = 0  # characters
        self._first_values: list[int] = []
        self._with_words = 0  # of those
        self._seen: dict[str, CellType | None] = {}

    def add(self, lines: Sequence[int], cells: Sequence[object]) -> None:
        texts = [cell for cell in cells if isinstance(cell, str)]
        of_text = {
            text: self._seen.get(text) or self._add_new_text(text, count)
            for text, count in (Counter(texts).items() if texts else ())
        }
        types = [of_text[c] if isinstance(c, str) else self._add_value(c) for c in cells]
        self.cell_types.update(filter(None, types))
        for cell_type in [each for each in self.cell_types if each not in self.examples]:
            first = types.index(cell_type)
            self.examples[cell_type] = lines[first], cells[first]
        for cell in compress(cells, types) if self._has_room() else ():
            if not self._has_room():
                break
            self.sample.append(cell)
            self._sample_size += len(str(cell))
        if room := _TEXT_SAMPLE - len(self._first_values):
            first_values = list(islice(compress(cells, types), room))
            if CellType.EMBEDDING not in self.cell_types:
                self._first_values += map(hash, map(str, first_values))
            heads = (cell[:200] for cell in first_values if isinstance(cell, str))
            self._with_words += sum(bool(_WORD.search(head)) for head in heads)

    def _has_room(self) -> bool:
        return len(self.sample) < _TEXT_SAMPLE and self._sample_size < _SAMPLE_CHARACTERS

    def _add_value(self, cell: object) -> CellType | None:
        cell_type = type_of_value(cell)
        if cell_type is CellType.NUMBER and isinstance(cell, int | float | Decimal):
            self._add_number(cell)
        return cell_type

    def _add_number(self, number: float | Decimal) -> None:
        if -(2**63) < number < 2**63 and number == (whole := int(number)):
            self.least, self.greatest = min(self.least, whole), max(self.greatest, whole)
        else:
            self._fractions = True

    def _add_new_text(self, cell: str, count: int) -> CellType | None:
        # Visitors and times seldom repeat, and examining each would double the first pass's time.
        if len(self._seen) == _REMEMBERED and (
            _ISO_TIME.fullmatch(cell) or (PLAIN_ID.fullmatch(cell) and not self.measures)
        ):
            self.whole_texts = False
            return CellType.TEXT
        text = cell.strip()
        cell_type, mark = type_of_text(text, self.typed)
        if cell_type is CellType.MEASURE and (measure := parse_measure(text)):
            self.measures.add(measure.unit)
            self.has_spaced_measures |= measure.is_spaced
        self.decimal = self.decimal or mark
        self.has_commas = self.has_commas or "," in text
        if cell_type is CellType.AMOUNT and (amount := parse_amount(text)):
            self.units[amount.unit] += count
            if len(marks := list(readings(amount.digits))) == 1:
                self.amount_decimal = self.amount_decimal or marks[0]
        if cell_type is CellType.EMBEDDING and text.startswith("{") and "." not in text:
            self.array_lengths.add(text.count(",") + 1)
        if cell_type is CellType.TEXT:
            self.date_order = self.date_order or evident_order(text)
        if whole := _WHOLE.fullmatch(text):
            self._add_number(float(whole[1]))
        elif text:
            self.whole_texts = False
            self._fractions |= cell_type is CellType.NUMBER
        if len(cell) >= LONGEST_NUMBER:
            self.longest = max(self.longest, len(text.encode(errors="replace")))
        elif len(self._seen) < _REMEMBERED:
            self._seen[cell] = cell_type
        return cell_type

    def cell_type(self, cell: object) -> CellType | None:
        if isinstance(cell, str):
            return self._seen.get(cell) or type_of_text(cell.strip(), self.typed)[0]
        return type_of_value(cell)

    def count(self, *cell_types: CellType) -> int:
        return sum(map(self.cell_types.__getitem__, cell_types))

    def kind(self) -> Kind | None:
        """The kind that most cells have, or None for an empty column.

        Reading then fails on a cell of another kind. In a tie numbers win, so that a stray word
        is an error, and does not turn a column of numbers into categories.
        """
        cell_types = self.cell_types
        if not cell_types:
            return None
        if self._holds_flag_words():
            return Kind.FLAG
        words = self.count(CellType.TEXT, CellType.TAGS, CellType.CODE, CellType.MEASURE)
        numbers = self.count(CellType.NUMBER, CellType.AMOUNT, CellType.NUMBER_LIKE)
        if cell_types[CellType.CODE] and self.whole_texts:
            words, numbers = words + numbers, 0
        votes = {
            Kind.EMBEDDING: cell_types[CellType.EMBEDDING],
            Kind.NUMBER: numbers,
            Kind.FLAG: cell_types[CellType.FLAG],
            Kind.TAGS if cell_types[CellType.TAGS] else Kind.CATEGORY: words,
        }
        return max(votes, key=votes.__getitem__)

    def _holds_flag_words(self) -> bool:
        """Both words of a pair must occur, as `f` alone may be a sex, and `no` a country."""
        words = {text.lower() for text in self.distinct()} - MISSING_NUMBER_WORDS
        return not self.typed and not self.longest and any(words == {*p} for p in FLAG_PAIRS)

    def distinct(self) -> list[str]:
        """Its first few hundred short texts."""
        return [text.strip() for text, cell_type in self._seen.items() if cell_type]

    def hardly_repeats(self) -> bool:
        values = self._first_values
        return len(values) >= _FEWEST_TEXTS and len(set(values)) >= _UNIQUE_SHARE * len(values)

    def holds_words(self) -> bool:
        return 2 * self._with_words >= len(self._first_values)

    def holds_short_cells(self) -> bool:
        lists = CellType.TAGS in self.cell_types or CellType.EMBEDDING in self.cell_types
        return not (lists or self.longest > NAME_BYTES)

    def holds_numerals(self) -> bool:
        """Whether it is text that looks like numbers."""
        return self.typed and bool(self._seen) and all(map(is_number, self._seen))

    def holds_whole_numbers(self) -> bool:
        numeric = self.kind() is Kind.NUMBER or self.holds_numerals()
        return numeric and not self._fractions and self.least <= self.greatest

    def holds_barcodes(self) -> bool:
        """UPC, EAN and GTIN have 12 to 14 digits."""
        return self.holds_whole_numbers() and 10**11 <= self.least <= self.greatest < 10**14

    def holds_times_of_day(self) -> bool:
        return is_time_of_day(str(self.examples.get(CellType.TEXT, (0, ""))[1]))
