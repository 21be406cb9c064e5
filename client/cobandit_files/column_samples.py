"""A few of a column's values as they are read, for a person to check."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial

from cobandit_files import availability
from cobandit_files.block import read_feature
from cobandit_files.column import Column
from cobandit_files.table import Table

Reader = Callable[[Column, object], object]

_NUMBERS = "reward", "probability", "slot", "sample_weight"
_READERS: Mapping[str, Reader] = {
    **dict.fromkeys(_NUMBERS, Column.number),
    **dict.fromkeys(("task", "action", "request_id"), Column.identifier),
    "time": Column.time,
    availability.FROM: availability.start,
    availability.UNTIL: availability.end,
}
_SHOWN = 3


def samples(table: Table, name: str, readers: Mapping[str, Reader]) -> list[object]:
    """`readers` overrides how a role is read. A column that is not used gives its bare cells."""
    column, found = table.columns[name], list[object]()
    role = next((role for role, own in table.roles.items() if own == name), "")
    read = readers.get(role) or _READERS.get(role) or (lambda _, cell: cell)
    if feature := table.features.get(name):
        read = partial(read_feature, feature, table.mixed_kinds)
    for cell in column.sample:
        with suppress(ValueError):  # its row is reported
            if (value := read(column, cell)) not in (None, ()) and value not in found:
                found.append(value)
        if len(found) == _SHOWN:
            break
    return found
