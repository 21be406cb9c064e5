"""A digest of what a row means, whatever the file's format and the order of its columns.

Stored request ids are made from it, so a change makes imported rows count again. It depends on
neither the columns' kinds nor the first slot's number, as those may change when the file grows.
"""

import struct
from datetime import datetime, time
from hashlib import blake2b
from typing import NamedTuple

from cobandit.namespaces import clean
from cobandit_client import Candidate
from cobandit_files import sample_weights
from cobandit_files.block import map_distinct
from cobandit_files.cell_types import PLAIN_ID, is_missing
from cobandit_files.column import Column
from cobandit_files.column_roles import normalised_name
from cobandit_files.entries import Entries
from cobandit_files.list_cells import parse_list
from cobandit_files.records import UNNAMED, split_group

_MIDNIGHT = time()

Cell = tuple[str, list[str], str]  # the column's name, the values, and the two in `ascii`


class Content(NamedTuple):
    digest: bytes
    milliseconds: int | None  # None unless the row has a time of day


def contents_of(entries: Entries) -> list[Content]:
    block = entries.block
    # Of a table, as against dsjson, every column counts that has no place of its own below.
    placed = [
        name
        for role, name in block.table.roles.items()
        if role != sample_weights.ROLE or block.table.mixed_kinds
    ]
    others = [
        block.converted(name, _cell, name, strict=False)
        for name in block.cells
        if name not in placed and not UNNAMED.fullmatch(name) and name not in block.table.sources
    ]
    # As the row has them, since a click on another row may come only as the file grows.
    slots, rewards, probabilities = (
        block.values(role, Column.number) for role in ("slot", "reward", "probability")
    )
    outcomes = map_distinct(_outcome, rewards, probabilities)
    return [*map(_content, entries.tasks, entries.actions, slots, entries.times, outcomes, *others)]


def _content(
    task: str,
    action: Candidate,
    slot: float | None,
    moment: datetime | None,
    outcome: str,
    *others: Cell | None,
) -> Content:
    stamp = None if moment is None else round(moment.timestamp() * 1000)
    # As `digest` of these six, but a cell that repeats is spelled only once.
    cells = ", ".join([cell[2] for cell in sorted(filter(None, others))])
    spelled = f"({task!a}, {action.action_id!a}, {int(slot or 0)}, {stamp}, {outcome}, [{cells}])"
    made = blake2b(spelled.encode(), digest_size=16).digest()
    return Content(made, stamp if moment and moment.time() != _MIDNIGHT else None)


def _outcome(*numbers: float | None) -> str:
    return ascii([number is not None and _rounded(number) for number in numbers])


def _cell(name: str, column: Column, cell: object) -> Cell | None:
    key, values = normalised_name(split_group(name)[1]), _values(cell, column)
    return (key, values, f"({key!a}, {values!a})") if values else None


def _values(cell: object, column: Column) -> list[str]:
    """The same for 1, "1.0" and true, and for "a|b" and ["a", "b"]."""
    if isinstance(cell, str):
        if PLAIN_ID.fullmatch(cell := cell.strip()):
            return [cell]
        if (members := parse_list(cell)) is not None:
            cell = members
        elif "|" in cell:
            cell = cell.split("|")
    members = cell if isinstance(cell, list) else [cell]
    return [_value(member, column) for member in members if not is_missing(member)]


def _value(member: object, column: Column) -> str:
    try:
        number = column.plain_number(member)
    except ValueError:
        number = None
    return clean(str(member)) if number is None else _rounded(number)


def _rounded(number: float) -> str:
    """To single precision, which Parquet and spreadsheets may cut it to, unless it is whole."""
    if number.is_integer():
        return f"{number + 0.0:.0f}"
    return struct.pack("<f", min(max(number, -1e38), 1e38)).hex()
