"""Items: an id and its features on each row."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from cobandit_files.column import Value
from cobandit_files.options import FileOptions
from cobandit_files.records import open_records
from cobandit_files.roles import Roles
from cobandit_files.table import Row, Table
from cobandit_files.vectors import VectorLayout

Named = dict[str, Value]
Described = TypeVar("Described")


def read_items(path: Path | str, options: FileOptions | None = None) -> dict[str, Named]:
    """Each item's features by its id. A feature has one kind throughout, and may be missing.

    Numbers are floats, flags booleans, categories strings, tags lists of strings and embeddings
    lists of floats. Text that hardly ever repeats, such as titles, is left out with a notice.
    """
    return items_of(open_items(Path(path), options or FileOptions(), companion=True))


def open_items(path: Path, options: FileOptions, *, companion: bool) -> Table:
    roles = Roles(("action",), by_position=True, companion=companion)
    return Table(path, options, roles, open_records(path, options, roles))


def items_of(table: Table) -> dict[str, Named]:
    return _by_id(table, _named)


def action_features(table: Table, dimension: int | None) -> Mapping[str, Named | list[float]]:
    """The items as a campaign takes them: named features, or vectors if it has a dimension."""
    if dimension is None:
        return items_of(table)
    layout = VectorLayout(table, dimension)
    return _by_id(table, lambda row: layout.vector(row, row.features()))


def _named(row: Row) -> Named:
    return {row.table.features[column].name: value for column, value in row.features().items()}


def _by_id(table: Table, describe: Callable[[Row], Described]) -> dict[str, Described]:
    items: dict[str, Described] = {}
    for row in table:
        item, features = row.needed("action", row.identifier), describe(row)
        if items.setdefault(item, features) != features:
            raise row.error(f"{item!r} is listed earlier, with other features")
    return items
