"""Reads a file of items, which has an id and its features on each row."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cobandit_files import availability
from cobandit_files.bad_rows import BadRows, read_blocks
from cobandit_files.block import Block, by_row
from cobandit_files.column import Column, Value
from cobandit_files.column_roles import Roles
from cobandit_files.errors import notice
from cobandit_files.feature_sizes import check_size
from cobandit_files.options import FileOptions
from cobandit_files.product_rows import ProductRows
from cobandit_files.records import Records, open_records
from cobandit_files.table import Table
from cobandit_files.vector_layout import VectorLayout

if TYPE_CHECKING:
    from cobandit_client import Candidate

Named = dict[str, Value]

ITEM_ROLES = Roles(("action",), availability.ROLES, by_position=True)


def read_items(path: Path | str, options: FileOptions | None = None) -> dict[str, Named]:
    """Each item's features by its id. A feature has one kind throughout, and may be missing.

    Numbers are floats, flags booleans, categories strings, tags lists of strings and embeddings
    lists of floats. A whole number that a float would round is an int.
    """
    return items_of(open_items(Path(path), options or FileOptions(), companion=True))


def open_items(
    path: Path,
    options: FileOptions,
    *,
    companion: bool,
    records: Records | None = None,
    keep_variants: bool = False,
) -> Table:
    roles = replace(ITEM_ROLES, companion=companion)
    records = records or open_records(path, options, roles)
    products = ProductRows(records, roles, options, keep_variants=keep_variants)
    if products.dropped:
        cause = f"{len(products.dropped):,} rows are variants or other parts of a product"
        advice = "" if companion or keep_variants else "; see --keep-variants"
        notice(path, f"{cause}, and add no action{advice}")
    if products.action and products.is_from_shop:
        options = replace(options, columns={**options.columns, "action": products.action})
    table = Table(path, options, roles, records, rewrite=products or None)
    # One column may show the order of the day and the month for both.
    ends = [table.columns[name] for role, name in table.roles.items() if role in availability.ROLES]
    for column in ends:
        column.date_order = column.date_order or ends[0].date_order or ends[-1].date_order
    return table


def open_companion(path: Path, options: FileOptions) -> Table:
    """The features of another file's actions, among which there may be variants."""
    return open_items(path, options, companion=True, keep_variants=True)


def items_of(table: Table) -> dict[str, Any]:
    return dict(action_features(table, None))


def action_features(table: Table, dimension: int | None) -> Mapping[str, Any]:
    return {id_: action.features for id_, action in actions_of(table, dimension).items()}


def actions_of(
    table: Table, dimension: int | None, bad_rows: BadRows | None = None
) -> dict[str, "Candidate"]:
    """The items as a campaign takes them: named features, or vectors if it has a dimension."""
    from cobandit_client import Candidate  # which brings gRPC, and would slow `--help`

    actions: dict[str, Candidate] = {}

    def named(values: Named) -> Named:
        return {table.features[column].name: value for column, value in values.items()}

    describe: Callable[[Named], Any] = VectorLayout(table, dimension).vector if dimension else named

    def add(block: Block) -> None:
        ids, windows = block.needed("action", Column.identifier), availability.windows_of(block)
        for id_, window, values in zip(ids, windows, by_row(block.features()), strict=False):
            check_size("the action", features := describe(values))
            if actions.setdefault(id_, action := Candidate(id_, features, *window)) != action:
                raise ValueError(f"{id_!r} is listed earlier, with other features")

    list(read_blocks(table.blocks(), add, bad_rows))
    return actions
