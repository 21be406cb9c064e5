"""How many decisions each row stands for, in a log that kept only a sample of them."""

from collections.abc import Sequence
from functools import partial
from itertools import chain

from cobandit_files.bad_rows import BadRows, read_blocks
from cobandit_files.block import Block, map_distinct
from cobandit_files.column import Column
from cobandit_files.column_roles import normalised_name
from cobandit_files.table import Table

ROLE = "sample_weight"

_HEAVIEST = 1e9


def weights_of(block: Block) -> Sequence[float]:
    """The column's name says whether it has weights, or the chances of being dropped or kept."""
    name = normalised_name(block.table.roles.get(ROLE, ""))
    return map_distinct(partial(_weight, name), block.values(ROLE, Column.number))


def is_uneven(table: Table) -> bool:
    """Whether some rows were likelier to be kept than others. It reads the file."""
    if (name := table.roles.get(ROLE)) is None or not table.columns[name].kind():
        return False
    weights = chain.from_iterable(read_blocks(table.blocks(), weights_of, BadRows(table)))
    first = next(weights, None)
    return any(weight != first for weight in weights)


def _weight(name: str, given: float | None) -> float:
    if given is None:
        return 1.0
    if name == "pdrop" or name.endswith("rate"):
        kept = 1 - given if name == "pdrop" else given
        if not 1 / _HEAVIEST <= kept <= 1:
            raise ValueError(f"{name} gives the row a chance of {kept:g} to be in the log")
        return 1 / kept
    if not 1 / _HEAVIEST <= given <= _HEAVIEST:
        raise ValueError(f"the sample weight {given:g} is not above 0 and at most {_HEAVIEST:g}")
    return given
