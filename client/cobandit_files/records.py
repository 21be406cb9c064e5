"""A file of any format as records: cells by column name, each record with its line number."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from cobandit_files.column_roles import Roles, normalised_name
from cobandit_files.delimited import DelimitedFile
from cobandit_files.dsjson import DsjsonFile
from cobandit_files.errors import FileError
from cobandit_files.json_lines import JsonArrayFile, JsonLinesFile, parse_json
from cobandit_files.list_cells import parse_array
from cobandit_files.options import FileOptions
from cobandit_files.parquet import ParquetFile
from cobandit_files.text_file import TextFile
from cobandit_files.vw_text import VwTextFile
from cobandit_files.workbook import Sheet
from cobandit_files.xml_feed import XmlFeed

Cells = Mapping[str, Any]
Records = Iterable[tuple[int, Cells | FileError]]

# Columns that may hold a whole JSON object in each cell.
GROUPS = ("features", "context")
# The index columns that pandas writes, and columns whose header cell is empty.
UNNAMED = re.compile(r"Unnamed: \d+|__index_level_\d+__|column \d+")


def open_records(path: Path, options: FileOptions, roles: Roles) -> Records:
    """Detects the format. The records can be read repeatedly; a malformed one is a `FileError`."""
    if Sheet.recognises(path):
        return DelimitedFile(Sheet(path, options.sheet), options, roles)
    if ParquetFile.recognises(path):
        return ParquetFile(path)
    text = TextFile(path, options.encoding)
    if XmlFeed.recognises(text):
        return XmlFeed(path)
    if "reward" in roles.required and not roles.by_position:
        for log_format in DsjsonFile, VwTextFile:
            if log_format.recognises(text):
                return log_format(text, options.columns, "candidates" in roles.optional)
    if JsonLinesFile.recognises(text):
        return JsonArrayFile(text) if JsonArrayFile.recognises(text) else JsonLinesFile(text)
    return DelimitedFile(text, options, roles)


def is_unnamed(column: str, delimited: DelimitedFile | None) -> bool:
    """Whether it lacks a name in a file whose other columns have names."""
    has_names = not delimited or delimited.has_header
    return has_names and bool(UNNAMED.fullmatch(column))


def flattened(cells: Cells, prefix: str = "") -> dict[str, Any]:
    """The members of objects become columns of their own, such as `context.device`."""
    flat: dict[str, Any] = {}
    for name, cell in cells.items():
        if (
            not prefix
            and isinstance(cell, str)
            and cell[:1] == "{"
            and cell[:2] != "{'"  # as Python prints one, which is spread later
            and normalised_name(name) in GROUPS
        ):
            cell = cell if parse_array(cell) else parse_json(cell)
        if isinstance(cell, dict):
            flat |= flattened(cell, f"{prefix}{name}.")
        else:
            flat[f"{prefix}{name}"] = cell
    return flat


def split_group(column: str) -> tuple[str | None, str]:
    """The group of a column like `context.device`, if it has one, and its name within it."""
    group, _, name = column.partition(".")
    return (
        (normalised_name(group), name)
        if name and normalised_name(group) in GROUPS
        else (None, column)
    )
