"""When a catalogue's actions may be served, from a column for each end of that time."""

import re
from datetime import date, datetime, timedelta

from cobandit_files.block import Block
from cobandit_files.cell_types import MISSING_NUMBER_WORDS
from cobandit_files.column import Column

ROLES = FROM, UNTIL = "available_from", "available_until"

Window = tuple[datetime | None, datetime | None]

_NEVER = re.compile(r"0|0000-00-00.*|9999-.*")  # as databases fill a date that is not set
_HAS_CLOCK = re.compile(r":|T\d|\d ?[ap]m\b|^\d{9,}", re.IGNORECASE)


def windows_of(block: Block) -> list[Window]:
    windows = list(zip(block.values(FROM, start), block.values(UNTIL, end), strict=True))
    for first, last in windows:
        if first and last and last <= first:
            raise ValueError(f"its availability ends before it starts, on {first:%Y-%m-%d}")
    return windows


def start(column: Column, cell: object) -> datetime | None:
    text = str(cell).strip()
    is_unset = _NEVER.fullmatch(text) or text.lower() in MISSING_NUMBER_WORDS
    return None if is_unset else column.time(cell)


def end(column: Column, cell: object) -> datetime | None:
    """A date without a time includes that day."""
    if (time := start(column, cell)) is None or time.year == date.max.year:
        return None
    return time if _HAS_CLOCK.search(str(cell).strip()) else time + timedelta(days=1)
