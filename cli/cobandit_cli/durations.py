"""Lengths of time as people write them: 90s, 15m, 1h30m, 7d, 2w."""

import re

import typer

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
