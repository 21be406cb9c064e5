"""Items: an id and named features on each row."""

from pathlib import Path

from cobandit_files.column import Value
from cobandit_files.options import FileOptions
from cobandit_files.roles import Roles
from cobandit_files.table import Table, feature_name

_ROLES = Roles(("action",), by_position=True)


def read_items(path: Path | str, options: FileOptions | None = None) -> dict[str, dict[str, Value]]:
    """Each item's features by its id. A feature has one kind throughout, and may be missing.

    Numbers are floats, flags booleans, categories strings, tags lists of strings and embeddings
    lists of floats. Text that hardly ever repeats, such as titles, is left out with a notice.
    """
    items: dict[str, dict[str, Value]] = {}
    for row in Table.open(Path(path), options or FileOptions(), _ROLES):
        item = row.needed("action", row.identifier)
        features = {feature_name(name): value for name, value in row.features().items()}
        if items.setdefault(item, features) != features:
            raise row.error(f"{item!r} is listed earlier, with other features")
    return items
