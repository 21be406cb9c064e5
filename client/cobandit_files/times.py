"""The usual spellings of a moment. One without a time zone is in UTC."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, tzinfo

from dateutil import parser, tz

from cobandit_files.errors import quoted
from cobandit_files.options import DateOrder

_DAY_AND_MONTH = re.compile(r"(?<![\d:./-])(\d\d?)([/.-])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_CLOCK = re.compile(r" (\d\d?)(:[\d:]+)")
_DOTTED_HOUR = re.compile(r"\d{4}-\d\d-\d\d.\d\d[.,]")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Two defaults that differ in every part of the date show whether the text left a part out.
_DEFAULTS = datetime(2000, 1, 1), datetime(2004, 3, 3)
_TIME_OF_DAY = re.compile(
    r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([AP]M)?( ?(Z|[A-Z]{3,4}|[-+][\d:]+))?", re.I
)
# Hours ahead of UTC. CST, IST and BST each name several zones.
_ZONES = {
    "PST": -8, "PDT": -7, "MST": -7, "MDT": -6, "EST": -5, "EDT": -4, "WET": 0, "WEST": 1,
    "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "HKT": 8, "SGT": 8,
    "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
}  # fmt: skip
_PLACE = re.compile(r"\s*\[?([A-Z][a-z]+(?:/[A-Z][\w-]+)+)\]?$")
_RESPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        # dateutil reads GMT+1 as POSIX does, an hour behind. People mean an hour ahead.
        (r"(?:GMT|UTC)(?=[-+]\d)", ""),
        (r" \([^()]+ [^()]+\)$|(?<=[-+]\d{4}) [A-Z]{3,4}$| Uhr$", ""),  # JavaScript, Go, German
        (r"^\[?(\d\d/[A-Za-z]{3}/\d{4}):([^\]]*)\]?$", r"\1 \2"),  # web servers
        (r"(?<= )(\d\d?)\.(\d\d)\.(\d\d)(?=\.\d+|$| [AP]M)", r"\1:\2:\3"),  # Oracle
        (r"(?<=:\d\d:\d\d):(?=\d{3})", "."),  # SQL Server
    )
]


def is_time_of_day(text: str) -> bool:
    return bool(_TIME_OF_DAY.fullmatch(text.strip()))


def evident_order(text: str) -> DateOrder | None:
    """The order that a date like 31/01/2024 proves. Dates with dots put the day first."""
    if not (match := _DAY_AND_MONTH.search(text)):
        return None
    if int(match[3]) > 12:
        return DateOrder.MONTH_FIRST
    return DateOrder.DAY_FIRST if int(match[1]) > 12 or match[2] == "." else None


def parse_time(value: object, order: DateOrder | None) -> datetime:
    try:
        if isinstance(value, datetime):
            moment = value
        elif isinstance(value, date):
            moment = datetime(value.year, value.month, value.day)
        elif isinstance(value, int | float):
            moment = _from_number(value)
        else:
            moment = _from_text(str(value), order)
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (OverflowError, parser.ParserError) as error:
        raise ValueError(f"{quoted(value)} is not a date") from error


def _from_number(number: float) -> datetime:
    """Unix time from 1973 on, in any unit from seconds to nanoseconds; or a date like 20240131."""
    if re.fullmatch(r"(19|20)\d{6}(\d{6})?", digits := f"{number:.0f}"):
        return parser.parse(digits)
    # As Unix time these would be in 1976, and from 2033.
    if re.fullmatch(r"20[0-2]\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d([0-5]\d)?", digits):
        with suppress(ValueError):
            return datetime.strptime(digits.ljust(12, "0"), "%Y%m%d%H%M")
    if number < 1e8:
        raise ValueError(
            f"{number:g} is too small for Unix time: write a spreadsheet's serial number as a "
            "date, or leave the column out with --kind NAME=ignore"
        )
    if number >= 1e20:
        raise ValueError(f"{number:g} is too large for Unix time, even in nanoseconds")
    while number >= 1e11:
        number /= 1000
    return _EPOCH + timedelta(seconds=number)


def _from_text(text: str, order: DateOrder | None) -> datetime:
    if _DOTTED_HOUR.match(text):
        # fromisoformat would take the minutes for a fraction of a second.
        raise ValueError(f"{quoted(text)} needs a colon between the hour and the minutes")
    with suppress(ValueError):
        return datetime.fromisoformat(text.removesuffix(" UTC"))
    if (place := _PLACE.search(text)) and (zone := tz.gettz(place[1])):
        moment = _from_text(text[: place.start()], order)
        return moment if moment.tzinfo else moment.replace(tzinfo=zone)
    day_first = False
    if match := _DAY_AND_MONTH.search(text):
        if order is None and int(match[1]) != int(match[3]):
            raise ValueError(
                f"{quoted(text)} could have the day or the month first: "
                "choose with --date-order dmy or --date-order mdy"
            )
        day_first = order is DateOrder.DAY_FIRST
        # dateutil would swap them without a word.
        if int(match[3 if day_first else 1]) > 12:
            raise ValueError(f"{quoted(text)} is not a date in the order {order}")
        # Spreadsheets write these, and dateutil takes ten times as long over them.
        if len(match[4]) == 4 and (clock := _CLOCK.fullmatch(text.removeprefix(match[0]))):
            month, day = match.group(3, 1) if day_first else match.group(1, 3)
            iso = f"{match[4]}-{month:0>2}-{day:0>2} {clock[1]:0>2}{clock[2]}"
            with suppress(ValueError):
                return datetime.fromisoformat(iso)
    spelled = text
    for pattern, replacement in _RESPELLINGS:
        spelled = pattern.sub(replacement, spelled)
    first, second = (
        parser.parse(spelled, default=default, dayfirst=day_first, tzinfos=_zone)
        for default in _DEFAULTS
    )
    if first != second:
        raise ValueError(f"{quoted(text)} lacks a year, a month or a day")
    return first


def _zone(name: str | None, offset: int | None) -> tzinfo | None:
    if name is None and offset is None:
        return None
    if name in _ZONES and offset is None:
        offset = _ZONES[name] * 3600
    if name and offset is None:
        raise ValueError(f"the time zone {name!r} is ambiguous: write an offset, such as +01:00")
    return tz.tzoffset(None, offset or 0)
