"""Makes one row for each product from a shop's export, which also has rows for its variants."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

from cobandit_files.amounts import parse_amount
from cobandit_files.cell_types import is_missing
from cobandit_files.column_roles import Roles, matches, normalised_name
from cobandit_files.errors import FileError
from cobandit_files.numbers import readings
from cobandit_files.options import FileOptions, Kind
from cobandit_files.pair_cells import with_equals
from cobandit_files.records import Cells, Records
from cobandit_files.spreadsheet_escaping import unescaped

VARIANT_SKUS = "variant skus"

# The columns that tell variants from products, best first.
_NAMES = {
    "id": "id productid",
    "sku": "sku variantsku productcodesku itemsku artikelnummer ugs",
    "handle": "handle urlhandle handleid",
    "type": "type posttype taxproducttype parentchild parentage fieldtype itemtype item typ tipo",
    "parent sku": "parentsku postparent parentproductid",
    "parent": "parent parentid übergeordnetesprodukt superior",
    "children": "configurablevariations",
    "visibility": "visibility",
    "store view": "storeviewcode",
}
_VARIANT = re.compile(r"(product_)?variation\b.*|variant|child")
_BELOW_PRODUCT = {"sku", "variant", "rule", "image"}  # BigCommerce's rows, which name no parent
_NOT_VISIBLE = "not visible individually"
_PRICE, _OPTION = re.compile(r"price|preis|prix|precio"), re.compile(r"option\dvalue")
_STOCK = re.compile(
    r"(variant|current)?(inventory|stock)(qty|quantity|level)?|qty|quantity|bestand"
)
_COUNT = re.compile(r"'?(-?\d+)([.,]0+)?")
_SAMPLE = 100  # rows


class ProductRows:
    """`action` is the column of ids, if it is known. Call it on the same records to rewrite them.

    A product gets its variants' SKUs, options and stock and, if it has no price, their lowest.
    `dropped` has the numbers of the other records. A file of variants alone stays as it is.
    """

    def __init__(
        self, records: Records, roles: Roles, options: FileOptions, *, keep_variants: bool
    ) -> None:
        first = [cells for _, cells in islice(records, _SAMPLE) if not isinstance(cells, FileError)]
        names = list({name: None for cells in first for name in cells})
        ignored = {normalised_name(n) for n, kind in options.kinds.items() if kind is Kind.IGNORE}
        names = [name for name in names if normalised_name(name) not in ignored]
        keys = {normalised_name(name): name for name in reversed(names)}
        self._columns = {
            part: found[0]
            for part, spellings in _NAMES.items()
            if (found := [keys[key] for key in spellings.split() if key in keys])
        }
        self._prices = [name for key, name in keys.items() if _PRICE.search(key)]
        self._options = [name for key, name in keys.items() if _OPTION.fullmatch(key)]
        self._stocks = [name for key, name in keys.items() if _STOCK.fullmatch(key)]
        types = {self._word(cells, "type") for cells in first} - {""}
        self._is_outline = "product" in types and types <= {"product", *_BELOW_PRODUCT}
        self._is_outline &= "sku" in self._columns and bool({"item", "itemtype"} & keys.keys())
        self._is_woocommerce = {"id", "sku", "type", "parent"} <= self._columns.keys()
        self.action = self._action(names, roles, options.columns, keep_variants)
        self.dropped: set[int] = set()
        self._changes: dict[int, dict[str, Any]] = {}
        self.is_from_shop = self._is_outline or bool(self._columns.keys() - {"id", "sku", "type"})
        if self.action and self.is_from_shop:
            self._fold(self._rows(records), keep_variants)

    def __bool__(self) -> bool:
        return bool(self.dropped) or self._is_woocommerce

    def __call__(self, records: Records) -> Records:
        for n, (line, cells) in enumerate(records):
            if isinstance(cells, FileError):
                yield line, cells
            elif n not in self.dropped:
                yield line, {**self._mended(cells), VARIANT_SKUS: None, **self._changes.get(n, {})}

    def _action(
        self, names: list[str], roles: Roles, chosen: Mapping[str, str], keep_variants: bool
    ) -> str | None:
        named = roles.named(names, chosen).get("action", [])
        handle, has_variants = self._columns.get("handle"), self._options or "fieldType" in names
        if handle and not any(matches(name, chosen.get("action", "")) for name in names):
            if has_variants and keep_variants and not roles.companion:
                return self._columns.get("sku", handle)
            if has_variants or (not named and handle in names[:1]):
                return handle
        sku = self._columns.get("sku")
        if (len(named) > 1 and self._is_outline) or (not named and sku in names[:1]):
            return sku
        return named[0] if len(named) == 1 else None

    def _mended(self, cells: Cells) -> Cells:
        """WooCommerce writes -1 as '-1, and its products need not have a SKU."""
        if not self._is_woocommerce:
            return cells
        cells = {n: unescaped(cell) if isinstance(cell, str) else cell for n, cell in cells.items()}
        if self.action == self._columns["sku"] and not self._text(cells, "sku"):
            return {**cells, self.action: self._text(cells, "id")}
        return cells

    def _rows(self, records: Records) -> dict[int, Cells]:
        kept = [self.action or "", *self._columns.values(), *self._prices, *self._options]
        kept += self._stocks
        return {
            n: self._mended({name: cells.get(name) for name in kept})
            for n, (_, cells) in enumerate(records)
            if not isinstance(cells, FileError)
        }

    def _fold(self, rows: dict[int, Cells], keep_variants: bool) -> None:
        parents = self._repeats(rows, keep_variants)
        rest = {n: cells for n, cells in rows.items() if n not in parents}
        variants = {} if keep_variants else self._variants(rest)
        if len(variants) < len(rest):
            parents |= variants
        self.dropped = set(parents)
        families = defaultdict(list)
        for n, parent in parents.items():
            if parent is not None and not self._text(rows[n], "store view"):
                families[parent].append(rows[n])
        self._changes = {n: self._inherited(rows[n], own) for n, own in families.items()}

    def _repeats(self, rows: dict[int, Cells], keep_variants: bool) -> dict[int, int | None]:
        """Shopify repeats an id for each variant and picture, and Magento for each store view."""
        if not {"handle", "store view"} & self._columns.keys():
            return {}
        firsts: dict[str, int] = {}
        found: dict[int, int | None] = {}
        for n in sorted(rows, key=lambda n: bool(self._text(rows[n], "store view"))):
            if (own := _text(rows[n].get(self.action or ""))) and firsts.setdefault(own, n) != n:
                found[n] = firsts[own]
            elif (
                not own
                and keep_variants
                and self._text(rows[n], "handle")
                and self._is_bare(rows[n])
            ):
                found[n] = None
        return found

    def _is_bare(self, cells: Cells) -> bool:
        """As the row of a picture is."""
        return not any(_text(cells.get(name)) for name in self._prices + self._options)

    def _variants(self, rows: dict[int, Cells]) -> dict[int, int | None]:
        """Each one's product, if the file has it."""
        by_name = {f"id:{self._text(cells, 'id')}": n for n, cells in rows.items()}
        for part in "id", "sku":
            by_name |= {own: n for n, cells in rows.items() if (own := self._text(cells, part))}
        listed = {
            sku: n
            for n, cells in rows.items()
            for key, sku in with_equals(self._text(cells, "children"))
            if key == "sku"
        }
        found: dict[int, int | None] = {}
        above = None
        for n, cells in rows.items():
            kind, visibility = self._word(cells, "type"), self._word(cells, "visibility")
            parent = self._text(cells, "parent sku") or self._text(cells, "parent")
            is_named = self._text(cells, "parent sku") not in ("", "0") and by_name.get(parent) != n
            if self._is_outline and kind in _BELOW_PRODUCT:
                found[n] = above
            elif is_named or (parent and _VARIANT.fullmatch(kind)) or kind.startswith("variation"):
                found[n] = by_name.get(parent)
            elif visibility in (_NOT_VISIBLE, "") and self._text(cells, "sku") in listed:
                found[n] = listed[self._text(cells, "sku")]
            elif visibility == _NOT_VISIBLE:
                found[n] = None
            else:
                above = n
        return found

    def _inherited(self, product: Cells, variants: list[Cells]) -> dict[str, Any]:
        changes: dict[str, Any] = {}
        has_own_sku = self.action != self._columns.get("sku")
        if "children" not in self._columns:  # which lists them already
            skus = (self._text(cells, "sku") for cells in [product] * has_own_sku + variants)
            changes[VARIANT_SKUS] = _distinct(skus) or None
        for name in self._options:
            changes[name] = "|".join(_distinct(_text(c[name]) for c in [product, *variants]))
        for name in self._prices:
            cheapest = min((cells[name] for cells in variants), key=_price)
            if _price(product[name]) == math.inf > _price(cheapest):
                changes[name] = cheapest
        for name in self._stocks:
            own, *others = (_COUNT.fullmatch(_text(c[name])) for c in [product, *variants])
            if any(others):  # an oversold variant takes nothing from the others
                changes[name] = str(sum(max(int(n[1]), 0) for n in [own, *others] if n))
        return changes

    def _text(self, cells: Cells, part: str) -> str:
        return _text(cells.get(self._columns.get(part, "")))

    def _word(self, cells: Cells, part: str) -> str:
        return self._text(cells, part).lower()


def _text(cell: object) -> str:
    """A spreadsheet or pandas may have made 12.0 of the id 12."""
    return "" if is_missing(cell) else re.sub(r"^(\d+)\.0$", r"\1", str(cell).strip())


def _distinct(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, texts)))


def _price(cell: object) -> float:
    """Only to compare those of one product. Infinite if there is none, or it is 0."""
    amount = parse_amount(text := _text(cell))
    return max(readings(amount.digits if amount else text).values(), default=0) or math.inf
