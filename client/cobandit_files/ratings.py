"""Reads a file of ratings, which has a user, an item and a rating on each row."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from cobandit_files.bad_rows import read_blocks
from cobandit_files.block import Block
from cobandit_files.column import Column
from cobandit_files.column_roles import Roles
from cobandit_files.options import FileOptions
from cobandit_files.records import open_records
from cobandit_files.table import Table

_ROLES = Roles(("task", "action", "reward"), by_position=True, features=False)


class Rating(NamedTuple):
    user: str
    item: str
    rating: float


def read_ratings(path: Path | str, options: FileOptions | None = None) -> Iterator[Rating]:
    """Each row in the file's order. Without a header, the first three columns are used."""
    yield from ratings_of(open_ratings(Path(path), options or FileOptions()))


def open_ratings(path: Path, options: FileOptions) -> Table:
    return Table(path, options, _ROLES, open_records(path, options, _ROLES))


def ratings_of(table: Table) -> Iterator[Rating]:
    return chain.from_iterable(read_blocks(table.blocks(), _ratings))


def _ratings(block: Block) -> Iterator[Rating]:
    return map(
        Rating,
        block.needed("task", Column.identifier),
        block.needed("action", Column.identifier),
        block.needed("reward", Column.number),
    )
