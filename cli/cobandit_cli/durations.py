"""Times as people write them, and lengths of time such as 90s, 15m, 1h30m, 7d and 2w."""

import re
from datetime import datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import typer

from cobandit_cli.failure import fail

_UNITS = {"w": 604_800, "d": 86_400, "h": 3_600, "m": 60, "s": 1}
_AMOUNT = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_PART = rf"({_AMOUNT}) *([wdhms]) *"


def parse_duration(text: str) -> float:
    """In seconds, which is also the unit of a bare number."""
    text = text.strip()
    if re.fullmatch(_AMOUNT, text):
        return float(text)
    if not re.fullmatch(f"(?:{_PART})+", text):
        raise typer.BadParameter(f"{text!r} is not a duration such as 90s, 15m, 1h30m, 7d or 2w")
    return sum(float(amount) * _UNITS[unit] for amount, unit in re.findall(_PART, text))


def format_duration(seconds: float) -> str:
    """In the largest unit, up to days, of which it is a whole number."""
    unit = next((unit for unit in "dhm" if seconds and seconds % _UNITS[unit] == 0), "s")
    return f"{seconds / _UNITS[unit]:.12g}{unit}"


def parse_moment(flag: str, text: str, zone: tzinfo) -> datetime:
    """A date, a time, or how long ago."""
    try:
        if re.fullmatch(f"(?:{_PART})+", text.strip()):
            return datetime.now(zone) - timedelta(seconds=parse_duration(text))
        found = datetime.fromisoformat(text.strip())
    except (OverflowError, ValueError):
        fail(f"{flag} takes a time such as 2026-01-31, 2026-01-31T12:00 or 7d, not {text!r}")
    return found if found.tzinfo else found.replace(tzinfo=zone)


def parse_zone(flag: str, name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (OSError, ValueError, ZoneInfoNotFoundError):
        fail(f"{flag} takes a name such as Europe/Berlin, not {name!r}")
