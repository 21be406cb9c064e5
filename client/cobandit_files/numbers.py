"""Numbers as people write them: with a decimal point or comma, and with grouped thousands."""

import re
import unicodedata

from cobandit_files.errors import quoted
from cobandit_files.options import DecimalMark


def _pattern(mark: str, groups: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_PATTERNS = {DecimalMark.POINT: _pattern(".", ", '’"), DecimalMark.COMMA: _pattern(",", ". '’")}
_TO_PYTHON = {
    DecimalMark.POINT: str.maketrans("", "", ", '’"),
    DecimalMark.COMMA: str.maketrans(",", ".", ". '’"),
}
# Such as 12.5. Three decimals could be a group of thousands.
_PLAIN_DECIMAL = re.compile(r"-?(0|[1-9][0-9]{0,14})\.([0-9]{1,2}|[0-9]{4,20})")
_LETTER = re.compile("[A-DF-Za-df-z]")  # but the e of an exponent
# Whatever is written with the signs of a number, or with a currency or a unit beside it.
_NUMBER_LIKE = re.compile(
    r"[-+]?[$€£¥] ?-?[\d.,]+|-?\d[\d., ]*( ?[$€£¥%]| [^\W\d]{1,4}|-)|\([\d.,]+\)"
    r"|[-+]?inf(inity)?|#[A-Z/0]+[!?]",
    re.IGNORECASE,
)


def _ascii(text: str) -> str:
    """Full-width digits, no-break spaces and the typographic minus become plain ones."""
    if text.isascii():
        return text
    return "".join(
        " " if character.isspace() else str(unicodedata.decimal(character, character))
        for character in text.translate(str.maketrans("−．，－", "-.,-"))
    )


def readings(text: str) -> dict[DecimalMark, float]:
    """The value under each decimal mark that the text allows: 1,5 has one, and 1,500 two."""
    if text.isdecimal():
        return dict.fromkeys(_PATTERNS, float(text))
    if _PLAIN_DECIMAL.fullmatch(text):
        return {DecimalMark.POINT: float(text)}
    if _LETTER.search(text):
        return {}
    text = _ascii(text)
    return {
        mark: float(text.translate(_TO_PYTHON[mark]))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def is_number(text: str) -> bool:
    return bool(readings(text.strip()))


def is_number_like(text: str) -> bool:
    return bool(_NUMBER_LIKE.fullmatch(_ascii(text)))


def parse_number(text: str, mark: DecimalMark | None) -> float:
    values = readings(text)
    if mark in values:
        return values[mark]
    if not values:
        raise ValueError(f"{quoted(text)} is not a number")
    if mark:
        raise ValueError(f"{quoted(text)} is not a number with a decimal {mark}, as the others are")
    if len(set(values.values())) > 1:
        point, comma = values.values()
        raise ValueError(
            f"{quoted(text)} could be {point:g} or {comma:g}: "
            "choose with --decimal point or --decimal comma"
        )
    return values.popitem()[1]
