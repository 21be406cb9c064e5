"""Rows by column, which is how a batch is cheapest to build and to write."""

from collections.abc import Iterator, Sequence
from typing import Any


class Columns(dict[str, Any]):
    """By name: a list or a tuple with a value for each row, or else one value that all rows share.

    A column that is left out is NULL.
    """

    def __init__(self, rows: int, /, **columns: Any) -> None:
        super().__init__(columns)
        self.rows = rows

    @classmethod
    def of(cls, names: Sequence[str], rows: Sequence[tuple[Any, ...]]) -> "Columns":
        columns = cls(len(rows))
        columns.update(zip(names, zip(*rows, strict=True), strict=bool(rows)))
        return columns

    def each(self, name: str) -> Sequence[Any]:
        """A value for each row."""
        column: Any = self.get(name)
        return column if varies(column) else (column,) * self.rows

    def tuples(self, *names: str) -> Iterator[tuple[Any, ...]]:
        """Each row's values in these columns."""
        return zip(*map(self.each, names), strict=True)

    def narrowed(self, name: str) -> Any:
        """One value, if all rows have the same."""
        column: Any = self.get(name)
        if varies(column) and column[0] == column[-1] and column.count(column[0]) == self.rows:
            return column[0]
        return column


def varies(column: object) -> bool:
    return type(column) is list or type(column) is tuple
