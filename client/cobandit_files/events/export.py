"""A campaign's events as a file, which is read back exactly as it stands."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from cobandit_files.block import Block
from cobandit_files.column import Column
from cobandit_files.delimited import DelimitedFile
from cobandit_files.events.lines import Line, microseconds
from cobandit_files.record_writer import OnWritten, write_records
from cobandit_files.spreadsheet_escaping import unescaped

if TYPE_CHECKING:
    from cobandit_client import Event

# With their Arrow types.
COLUMNS = {
    "time": "timestamp",
    "task": "string",
    "visitor": "string",
    "action_id": "string",
    "kind": "string",
    "value": "float64",
    "event_id": "string",
    "number": "int64",
}
ROLES = {name.removesuffix("_id"): name for name in list(COLUMNS)[:6]} | {"event_id": "event_id"}

_BLANK = Line._make([None] * len(Line._fields))


def write_events(
    path: Path,
    events: Iterable["Event"],
    *,
    overwrite: bool = False,
    on_written: OnWritten | None = None,
) -> int:
    """The name's ending gives the format. Returns the number of events."""
    records = ({name: getattr(event, name) for name in COLUMNS} for event in events)
    return write_records(path, COLUMNS, records, overwrite=overwrite, on_written=on_written)


def exported_lines(block: Block) -> list[Line]:
    """Here a visitor may be called "guest", and an action "null"."""
    read = _unescaped if isinstance(block.table.records, DelimitedFile) else _as_written
    texts = {
        role: block.needed(role, read) if role in block.table.roles else [None] * len(block)
        for role in ("task", "visitor", "action", "kind")
    }
    fields = zip(
        block.lines,
        *texts.values(),
        [time and microseconds(time) for time in block.times()],
        block.values("value", Column.plain_number),
        block.values("event_id", read),
        strict=True,
    )
    names = "number", *texts, "time", "value", "event_id"
    return [_BLANK._replace(**dict(zip(names, each, strict=True))) for each in fields]


def _as_written(column: Column, cell: object) -> str | None:
    return cell or None if isinstance(cell, str) else column.identifier(cell)


def _unescaped(column: Column, cell: object) -> str | None:
    return unescaped(str(cell or "")) or None
