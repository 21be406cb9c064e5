"""Feature columns as the vector of a campaign that has a dimension."""

import re
from collections.abc import Mapping
from typing import cast

from cobandit_files.column import Value
from cobandit_files.errors import notice
from cobandit_files.options import Kind
from cobandit_files.table import Table


class VectorLayout:
    """The numeric columns in the file's order, or by number if they are named like x1, x2, x10."""

    def __init__(self, table: Table, dimension: int) -> None:
        self._dimension = dimension
        self.columns = []
        for column, feature in table.features.items():
            if feature.kind in (Kind.NUMBER, Kind.FLAG, Kind.EMBEDDING):
                self.columns.append(column)
            else:
                notice(table.path, f"{column!r} is left out, as the campaign takes numbers only")
        stems = [column.rstrip("0123456789") for column in self.columns]
        if len(set(stems)) == 1 and all(re.search(r"[0-9]$", name) for name in self.columns):
            self.columns.sort(key=lambda column: int(column.removeprefix(stems[0])))

    def vector(self, values: Mapping[str, Value]) -> list[float]:
        vector: list[float] = []
        for column in self.columns:
            if (value := values.get(column)) is None:
                raise ValueError(f"column {column!r} is empty, and a vector can have no gap")
            vector += value if isinstance(value, list) else [float(cast(float, value))]
        if len(vector) != self._dimension:
            source = ", ".join(map(repr, self.columns[:12])) or "no column"
            raise ValueError(
                f"{len(vector)} numbers, from {source}, where the campaign's dimension is "
                f"{self._dimension}"
            )
        return vector
