"""Spreads the columns that pack several named values into a column for each name."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from cobandit.namespaces import CONTROL, clean
from cobandit_files import pair_cells
from cobandit_files.block import Block, map_distinct
from cobandit_files.cell_types import is_missing
from cobandit_files.column import Column
from cobandit_files.column_roles import normalised_name
from cobandit_files.feature_columns import is_machinery, is_prose, is_tags
from cobandit_files.feature_names import folded
from cobandit_files.pair_cells import Pairs
from cobandit_files.records import split_group

Reader = Callable[[object], Pairs]

_OF_PAIRS = re.compile(r"attribut|propert|feature|spec|option|variation|field|param|meta|detail")
# A column of values, whose names are in a column beside it.
_TWINS = {
    re.compile(r"((?:attribute|option|variation)\d+)values?"): r"\1name",
    re.compile(r"(attribut\d+)werte?"): r"\1name",
    re.compile(r"productoptiondescription(\d+)"): r"productoptionname\1",
}
_BETWEEN_OPTIONS = re.compile(r"(?<!\\)(?:(?<!\d),|,(?!\d))|(?<!&amp);")
_NO_OPTION = "Default Title"  # Shopify's, for a product without variants
_REST = "text"  # the key of a cell that holds no pairs
_MOST_COLUMNS = 2000
_TRIED = 200  # cells


class PackedColumns:
    """`free` are the columns that may be spread, of which those in `context` describe the visitor.

    `packed` has those that are, and `sources` the first of them to give each new column.
    """

    def __init__(
        self, columns: Mapping[str, Column], free: Collection[str], context: Collection[str]
    ) -> None:
        self._taken, self._context = {folded(name) for name in columns}, context
        keys = {normalised_name(name): name for name in free}
        self._twins = {
            name: keys[twin]
            for key, name in keys.items()
            for pattern, template in _TWINS.items()
            if (match := pattern.fullmatch(key)) and (twin := match.expand(template)) in keys
        }
        self.packed = {*self._twins, *self._twins.values()}
        self._readers = {
            name: reader
            for name in free
            if name not in self.packed and (reader := _reader_of(name, columns[name]))
        }
        self.packed.update(self._readers)
        self.sources: dict[str, str] = {}
        self._names: dict[str, str] = {}  # by their folded forms

    def is_typed(self, column: str) -> bool:
        return self._readers.get(self.sources[column]) is pair_cells.of_object

    def spread(self, block: Block) -> Block:
        """With the new columns beside the old."""
        new: dict[str, list[Any]] = {}
        for source, rows in self._pairs(block):
            for row, pairs in enumerate(rows):
                for key, value in pairs:
                    if (name := self._column(source, key)) not in new:
                        new[name] = [None] * len(block)
                    earlier = new[name][row]
                    new[name][row] = _joined(earlier, value) if earlier else value
        return replace(block, cells={**block.cells, **new})

    def _pairs(self, block: Block) -> Iterator[tuple[str, Sequence[Pairs]]]:
        for name, reader in self._readers.items():
            cells = block.column(name)
            found = zip(map_distinct(reader, cells), cells, strict=True)
            yield name, [pairs or _rest(cell) for pairs, cell in found]
        for values, names in self._twins.items():
            yield values, map_distinct(_option, block.column(names), block.column(values))

    def _column(self, source: str, key: str) -> str:
        """A name stands alone if it can, so that a shop's attribute is one feature everywhere."""
        group, stem = split_group(source)
        key = clean(CONTROL.sub(" ", key))[:100].strip()
        name = key.lower() if key.istitle() or key.isupper() else key
        is_member = self._readers.get(source) is pair_cells.of_object or key in ("", _REST)
        if is_member or folded(name) in self._taken:
            name = f"{stem}.{key or 'name'}"
        if source in self._context or "context" in (group, normalised_name(source)):
            name = f"context.{name}"
        while folded(name) in self._taken:
            name += "+"
        if folded(name) not in self._names and len(self._names) >= _MOST_COLUMNS and key != _REST:
            return self._column(source, _REST)
        name = self._names.setdefault(folded(name), name)
        self.sources.setdefault(name, source)
        return name


def _reader_of(name: str, column: Column) -> Reader | None:
    """The one that finds pairs in most cells, under keys that come again."""
    cells, key = column.sample[:_TRIED], normalised_name(name)
    if not cells or is_machinery(name):
        return None
    is_named = bool(_OF_PAIRS.search(key))
    readers: list[Reader] = [pair_cells.of_object, pair_cells.of_objects]
    if not (is_prose(name) or is_tags(name)):
        readers += [pair_cells.with_positions] * ("namevalueposition" in key)
        readers += [pair_cells.with_sections] * (key == "productdetail")
        readers += [pair_cells.with_equals, pair_cells.with_colons]
    for reader in readers:
        if 2 * len(found := list(filter(None, map(reader, cells)))) <= len(cells):
            continue
        keys = Counter(each for pairs in found for each in {each for each, _ in pairs})
        is_sure = is_named or reader in (pair_cells.of_object, pair_cells.of_objects)
        recur = 2 * keys.total() >= 3 * len(keys) or (is_sure and len(keys) < _TRIED / 4)
        # A single "Note: ..." is a sentence.
        is_sentence = reader is pair_cells.with_colons and 2 * keys.total() < 3 * len(found)
        if (recur or len(cells) == 1) and (is_named or not is_sentence):
            return reader
    return None


def _rest(cell: object) -> Pairs:
    is_empty = is_missing(cell) or str(cell).strip() in ("{}", "[]")
    return [] if is_empty else [(_REST, str(cell))]


def _option(name: object, cell: object) -> Pairs:
    if is_missing(cell) or cell == _NO_OPTION:
        return []
    text = str(cell)
    parts = text.split("|") if "|" in text else _BETWEEN_OPTIONS.split(text)
    key = _REST if is_missing(name) else str(name)
    return [(key, part.strip().replace("\\,", ",")) for part in parts]


def _joined(earlier: object, value: object) -> str:
    return "|".join(dict.fromkeys(filter(None, f"{earlier}|{value}".split("|"))))
