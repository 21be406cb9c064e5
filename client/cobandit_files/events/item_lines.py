"""Splits a row that holds several products into a line for each, and drops unused columns."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from cobandit_files.cell_types import is_missing
from cobandit_files.column_roles import matches
from cobandit_files.digests import digest
from cobandit_files.events.names import BASKETS, NAMES, is_known, key_of, ranked
from cobandit_files.list_cells import parse_array
from cobandit_files.records import Cells, flattened

# A digest of the basket that a line is from. No header has this name, as they are trimmed.
BASKET = " basket"
MEMBER = "item.sku"

_NUMBERED = re.compile(r"(?:product )?(?:line[ _]?)?item[ _]?(\d+)(?:[ _]([a-z].*))?", re.I)
_PAIR = re.compile(r"(?:^|\|)(\w+):([^|]*)")
_NEXT_PAIRS = re.compile(r";(?=(?:id|name):)")
_COUNTED = re.compile(r"(?:^|,\s*)(\d+) ?(?:×|x )\s*")
_BARE_BAR = re.compile(r"(?<=\S)\|(?=\S)")
_PRODUCTS = " ".join(NAMES[role] for role in ("action", "product id", "title"))
_AMOUNTS = " ".join(NAMES[role] for role in ("quantity", "price", "value"))


class ItemLines:
    """A product's own fields become columns like `item.sku`. `sample` is the file's first rows.

    `wanted` names columns to keep although their names are unknown, and `action` the chosen one.
    """

    def __init__(
        self, sample: Sequence[Cells], wanted: Collection[str], action: str | None
    ) -> None:
        self._wanted = wanted
        self._kept: dict[str, bool] = {}
        names = list({name: None for row in sample for name in row})
        self._numbered = {name: match for name in names if (match := _NUMBERED.fullmatch(name))}
        single = [n for n in names if matches(n, action)] if action else ranked(names, _PRODUCTS)
        if single:
            self._numbered = {}
        plural = [name for name in names if key_of(name) in BASKETS]
        self.basket = next((name for name in plural if _holds_objects(sample, name)), None)
        if single and (single[0] in plural or _holds_lists(sample, single[0])):
            self.basket = single[0]
        elif plural and not single and not self._numbered:
            self.basket = self.basket or plural[0]
        texts = [cell for row in sample if isinstance(cell := row.get(self.basket or ""), str)]
        self._separator = next((mark for mark in "|;," if any(mark in t for t in texts)), "|")
        if self._separator == "|" and any(re.fullmatch(r"\d+( \d+)+", text) for text in texts):
            self._separator = " "
        self.packed = bool(self.basket or self._numbered)

    @property
    def names(self) -> list[str]:
        """Of all columns so far, used or not."""
        return list(self._kept)

    def holds_products(self, column: str) -> bool:
        return column == self.basket or column in self._numbered

    def __call__(self, row: Cells) -> list[Cells]:
        # In JSON, the first row with items may come late.
        basket = self.basket or ("items" if isinstance(row.get("items"), list) else None)
        own = self.used(row)
        if not basket and not self._numbered:
            return [own]
        items = self._in_cell(row.get(basket)) if basket else self._in_numbered_columns(row)
        if items:
            # The row's amounts are those of the whole order.
            for name in [basket or "", *ranked(own, _AMOUNTS)]:
                own.pop(name, None)
        lines = [
            self.used(flattened(item, "item.")) if isinstance(item, dict) else {MEMBER: item}
            for item in items
        ]
        whole = digest(sorted(map(_product, lines))).hex()
        return [{**own, **line, BASKET: whole} for line in lines or [{}]]

    def used(self, cells: Cells) -> dict[str, Any]:
        kept = self._kept
        if not cells.keys() <= kept.keys():
            for name in cells:
                kept[name] = is_known(name) or any(
                    matches(name, each) or matches(name.removeprefix("item."), each.split(".")[-1])
                    for each in self._wanted
                )
        return {name: cell for name, cell in cells.items() if kept[name]}

    def _in_cell(self, cell: object) -> list[object]:
        if is_missing(cell):
            return []
        if isinstance(cell, str):
            text = cell.strip()
            if (members := parse_array(text)) is not None:
                cell = members
            elif text.startswith("[{"):
                raise ValueError(f"column {self.basket!r} holds a list that is not valid JSON")
            elif len(_PAIR.findall(text)) > 1 and re.search(r"\b(quantity|product_id):", text):
                return [dict(_PAIR.findall(part)) for part in _NEXT_PAIRS.split(text)]
            elif _COUNTED.match(text):  # 2× Hoodie, 1× Cap
                _, *parts = _COUNTED.split(text)
                pairs = zip(parts[::2], parts[1::2], strict=True)
                return [{"quantity": count, "name": name} for count, name in pairs]
            else:
                cell = [part for part in map(str.strip, text.split(self._separator)) if part]
        return cell if isinstance(cell, list) else [cell]

    def _in_numbered_columns(self, row: Cells) -> list[object]:
        """WooCommerce has `line_item_1` with `name:Cap|sku:c1`, or `Product Item 1 SKU`."""
        items: dict[str, dict[str, Any]] = {}
        for name, match in self._numbered.items():
            if is_missing(cell := row.get(name)):
                continue
            item = items.setdefault(match[1], {})
            if field := match[2]:
                item["product_id" if field.lower() == "id" else field.lower()] = cell
            else:
                item |= dict(_PAIR.findall(str(cell))) or {"sku": cell}
        return list(items.values())


def _product(line: Cells) -> str:
    if plain := line.get(MEMBER):
        return str(plain)
    return next((str(line[name]) for name in ranked(line, _PRODUCTS) if line[name]), "")


def _holds_objects(sample: Sequence[Cells], name: str) -> bool:
    return any(str(row.get(name)).startswith("[{") for row in sample)


def _holds_lists(sample: Sequence[Cells], name: str) -> bool:
    """Ids with bars of their own, such as `v1|123|0`, all have the same number of them."""
    cells = [cell for row in sample if not is_missing(cell := row.get(name))]
    if any(isinstance(cell, list) or str(cell).startswith(('["', "['")) for cell in cells):
        return True
    is_title = key_of(name) in NAMES["title"].split()
    return not is_title and len({len(_BARE_BAR.findall(str(cell))) for cell in cells}) > 1
