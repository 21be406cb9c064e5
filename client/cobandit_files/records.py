"""A file of any format as records: cells by column name, each record with its line number."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from cobandit_files.delimited import DelimitedFile
from cobandit_files.json_lines import JsonLinesFile, parse_json
from cobandit_files.options import FileOptions
from cobandit_files.parquet import ParquetFile
from cobandit_files.roles import Roles, plain
from cobandit_files.text import TextFile

Cells = Mapping[str, Any]
Records = Iterable[tuple[int, Cells]]

# Columns that may hold a whole JSON object in each cell.
GROUPS = ("features", "context")


def open_records(path: Path, options: FileOptions, roles: Roles) -> Records:
    """They can be read any number of times."""
    if ParquetFile.holds(path):
        return ParquetFile(path)
    text = TextFile(path, options.encoding)
    return JsonLinesFile(text) if JsonLinesFile.holds(text) else DelimitedFile(text, options, roles)


def flattened(cells: Cells, prefix: str = "") -> dict[str, Any]:
    """The members of objects become columns of their own, such as `context.device`."""
    flat: dict[str, Any] = {}
    for name, cell in cells.items():
        if not prefix and isinstance(cell, str) and cell[:1] == "{" and plain(name) in GROUPS:
            cell = parse_json(cell)
        if isinstance(cell, dict):
            flat |= flattened(cell, f"{prefix}{name}.")
        else:
            flat[f"{prefix}{name}"] = cell
    return flat


def ungrouped(column: str) -> tuple[str | None, str]:
    """The group of a column like `context.device`, if it has one, and its name within it."""
    group, _, name = column.partition(".")
    return (plain(group), name) if name and plain(group) in GROUPS else (None, column)
