"""Reads a file of items, which has an id and its features on each row."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import TypeVar

from cobandit_files.bad_rows import BadRows, read_blocks
from cobandit_files.block import Block, by_row
from cobandit_files.column import Column, Value
from cobandit_files.column_roles import Roles, normalised_name
from cobandit_files.errors import notice
from cobandit_files.feature_sizes import check_size
from cobandit_files.options import FileOptions
from cobandit_files.records import Records, open_records
from cobandit_files.table import Table
from cobandit_files.vector_layout import VectorLayout

Named = dict[str, Value]
Described = TypeVar("Described")

ITEM_ROLES = Roles(("action",), by_position=True)


def read_items(path: Path | str, options: FileOptions | None = None) -> dict[str, Named]:
    """Each item's features by its id. A feature has one kind throughout, and may be missing.

    Numbers are floats, flags booleans, categories strings, tags lists of strings and embeddings
    lists of floats. A whole number that a float would round is an int.
    """
    return items_of(open_items(Path(path), options or FileOptions(), companion=True))


def open_items(
    path: Path, options: FileOptions, *, companion: bool, records: Records | None = None
) -> Table:
    roles = replace(ITEM_ROLES, companion=companion)
    return Table(path, options, roles, records or open_records(path, options, roles))


def items_of(table: Table, bad_rows: BadRows | None = None) -> dict[str, Named]:
    def named(values: Named) -> Named:
        return {table.features[column].name: value for column, value in values.items()}

    return _by_id(table, named, bad_rows)


def action_features(
    table: Table, dimension: int | None, bad_rows: BadRows | None = None
) -> Mapping[str, Named | list[float]]:
    """The items as a campaign takes them: named features, or vectors if it has a dimension."""
    if dimension is None:
        return items_of(table, bad_rows)
    return _by_id(table, VectorLayout(table, dimension).vector, bad_rows)


def _by_id(
    table: Table, describe: Callable[[Named], Described], bad_rows: BadRows | None
) -> dict[str, Described]:
    items: dict[str, Described] = {}
    # Shopify follows a product's row with one for each further variant and picture.
    has_variants = normalised_name(table.roles["action"]) == "handle"

    def add(block: Block) -> int:
        ids, size = block.needed("action", Column.identifier), len(block)
        if has_variants:
            first = [item not in items and ids.index(item) == n for n, item in enumerate(ids)]
            block, ids = block.only(first), list(compress(ids, first))
        for item, values in zip(ids, by_row(block.features()), strict=False):
            check_size("the action", features := describe(values))
            if items.setdefault(item, features) != features:
                raise ValueError(f"{item!r} is listed earlier, with other features")
        return size

    rows = sum(read_blocks(table.blocks(), add, bad_rows))
    if has_variants and (variants := rows - len(items)):
        notice(table.path, f"{variants:,} rows repeat a handle, and are left out as its variants")
    return items
