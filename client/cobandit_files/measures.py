"""Numbers with a unit, such as 0.3 kg."""

import re
from collections.abc import Collection
from typing import NamedTuple

from cobandit_files.numbers import is_number

# The units of each quantity, with their sizes. A column that has several is read in the first.
_QUANTITIES: list[dict[str, float]] = [
    {"kg": 1000, "lb": 453.59237, "g": 1, "oz": 28.349523125, "mg": 0.001},
    {"cm": 10, "in": 25.4, "m": 1000, "mm": 1, "ft": 304.8},
    {"l": 1000, "ml": 1, "cl": 10, "dl": 100, "fl oz": 29.5735295625},
    {"sqm": 1, "sqft": 0.09290304},
    {"gb": 1000, "tb": 1_000_000, "mb": 1},
    {"min": 60, "h": 3600, "days": 86_400, "weeks": 604_800, "sec": 1},
    {"months": 1, "years": 12},
    {"pcs": 1},
]
_SPELLINGS = (
    "kg:kgs,kilo,kilogram,kilograms lb:lbs,pound,pounds g:gr,gram,grams oz:ounce,ounces "
    'in:inch,inches,",″ ft:foot,feet l:litre,litres,liter,liters sqm:m2,m² min:mins,minutes '
    "h:hr,hrs,hour,hours days:day weeks:week months:month years:year pcs:pc,ct,piece,pieces"
)
_QUANTITY = {unit: sizes for sizes in _QUANTITIES for unit in sizes}
_UNITS = {unit.replace(" ", ""): unit for unit in _QUANTITY} | {
    spelling: group.partition(":")[0]
    for group in _SPELLINGS.split()
    for spelling in group.partition(":")[2].split(",")
}
_MEASURE = re.compile(r"(-?[\d.,]*\d)(\s?)([^\W\d][\w. ]{0,9}|[\"″])")
_SHORT_WORD = re.compile(r"[^\W\d_]{1,4}")


class Measure(NamedTuple):
    digits: str
    unit: str
    is_spaced: bool  # unlike 32L or 4G, which may be a size or a name


def parse_measure(text: str) -> Measure | None:
    """After a space, any short word is a unit."""
    if not (match := _MEASURE.fullmatch(text)) or not is_number(match[1]):
        return None
    digits, space, word = match.groups()
    unit = _UNITS.get(re.sub(r"[. ]", "", word.lower()))
    if unit or (space and _SHORT_WORD.fullmatch(word)):
        return Measure(digits, unit or word, bool(space))
    return None


def common_unit(units: Collection[str]) -> str | None:
    """The one of them to which all can be converted."""
    sizes = _QUANTITY.get(first := next(iter(units)), {first: 1})
    return next(filter(units.__contains__, sizes)) if sizes.keys() >= {*units} else None


def converted(number: float, unit: str, wanted: str) -> float:
    if unit == wanted:
        return number
    return float(f"{number * _QUANTITY[unit][unit] / _QUANTITY[unit][wanted]:.12g}")
