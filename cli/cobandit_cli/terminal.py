"""Prints tables for people and JSON for programs, with users' control characters escaped."""

import json
import math
import sys
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from datetime import datetime
from typing import Annotated

import typer

JsonOption = Annotated[
    bool, typer.Option("--json", envvar="COBANDIT_JSON", help="Print JSON, for programs.")
]

# Control codes, lone surrogates and line separators; and the marks that reorder a line.
_UNSAFE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_UNSAFE_DIRECTIONS = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}


class Figure(str):
    """Text that is right-aligned in a table, as numbers are."""


def printable(text: str) -> str:
    """Escapes control characters, and characters that the terminal's encoding lacks."""
    if not text.isprintable():
        text = "".join(ascii(letter)[1:-1] if _is_unsafe(letter) else letter for letter in text)
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _is_unsafe(letter: str) -> bool:
    return (
        unicodedata.category(letter) in _UNSAFE_CATEGORIES
        or unicodedata.bidirectional(letter) in _UNSAFE_DIRECTIONS
    )


def print_line(line: str = "") -> None:
    print(printable(line))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Columns of numbers are right-aligned. Without headings, rows are names and values."""
    from rich.cells import cell_len
    from rich.console import Console
    from rich.text import Text

    # Rich's own tables would wrap or cut names, and take minutes over 100,000 tasks.
    values = list(rows)
    lines = [list(headings)] * bool(headings) + [[_cell(value) for value in row] for row in values]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    numeric = [
        bool(headings)
        and all(isinstance(row[column], int | float | Figure | None) for row in values)
        for column in range(len(widths))
    ]
    for number, line in enumerate(lines):
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = zip(line, gaps, numeric, strict=True)
        text = "  ".join(gap + cell if right else cell + gap for cell, gap, right in cells).rstrip()
        if headings and number == 0 and sys.stdout.isatty():
            Console().print(Text(text, style="bold"), soft_wrap=True)
        else:
            print(text)


def share(value: float) -> Figure:
    return Figure(f"{value:.1%}")


def interval(lower: float | None, upper: float | None, sign: str = "") -> Figure | None:
    if lower is None or upper is None:
        return None
    return Figure(f"{figure(lower, sign)} to {figure(upper, sign)}")


def figure(value: float, sign: str = "") -> Figure:
    """With a `sign` of "+", a positive number has one too."""
    return Figure(f"{value:{sign},.0f}" if abs(value) >= 1000 else f"{value:{sign}.4g}")


def _cell(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M:%S %Z}"
    if isinstance(value, float):
        return figure(value)
    if isinstance(value, int):
        return f"{value:,}"
    return printable(str(value))


def print_json(value: object) -> None:
    """Also takes dataclasses, arrays and times. NaN and infinity, which JSON lacks, are null."""
    print(json.dumps(_jsonable(value), indent=2, allow_nan=False))


def print_result(line: str, value: object, as_json: bool) -> None:
    """What a command did, as a line for people or as a value for programs."""
    if as_json:
        print_json(value)
    else:
        print_line(line)


def _jsonable(value: object) -> object:
    if is_dataclass(value):
        return {field.name: _jsonable(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: _jsonable(item) for key, item in value.items()}
    if hasattr(value, "_asdict"):
        return _jsonable(value._asdict())
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if isinstance(value, datetime):
        return value.isoformat()
    if hasattr(value, "tolist"):
        return _jsonable(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
