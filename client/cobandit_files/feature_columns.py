"""Infers whether a column without a role is a feature, and of what kind."""

import re
from typing import NamedTuple

from cobandit_files.cell_types import CellType
from cobandit_files.column import Column
from cobandit_files.column_profile import LONGEST_TEXT
from cobandit_files.column_roles import normalised_name
from cobandit_files.options import Kind

_ID = re.compile(r"(?i:(^|[\W_])id)$|[a-z]I[dD]$")
_BARCODE = re.compile(r"(?i:barcode|(^|[\W_])(ean|gtin|upc|isbn)[\W_]?(\d*|code)$)")
_CODE = re.compile(r"(zip|post|postal|area)code$|^(zip|plz|postleitzahl)$")
_TAGS = re.compile(r"(tags|keywords|genres|categories|labels|topics|collections|colou?rs|sizes)$")
_ID_LIST = re.compile(r"(?i:(^|[\W_])(ids|tags|categories))$|[a-z]I[dD]s$")
_PROSE = re.compile(r"(title|name|headline|description|summary|body|html|text)$")
_LEFT_OUT = "and is left out; --kind keeps it"


class Feature(NamedTuple):
    name: str
    kind: Kind
    converts: bool
    """Whether cells of other kinds are converted, and not refused."""


class KindInference(NamedTuple):
    kind: Kind | None  # None if the column is left out
    notice: str = ""
    converts: bool = False


def infer_kind(name: str, column: Column, wanted: bool) -> KindInference:
    """A column that is `wanted` as context is never left out: a visitor's id is worth learning."""
    if not (kind := column.kind()):
        return KindInference(None)
    example = column.examples.get(CellType.EMBEDDING, (0, None))[1]
    if isinstance(example, list) and any(isinstance(member, dict | list) for member in example):
        return KindInference(None, "holds lists of objects or of lists, and is left out")
    if kind is Kind.TAGS and _is_prose_with_bars(name, column):
        kind = Kind.CATEGORY
    has_lists = kind is Kind.EMBEDDING or (kind is Kind.NUMBER and column.has_commas)
    if has_lists and (_ID_LIST.search(name) or len(column.array_lengths) > 1):
        return KindInference(
            Kind.TAGS, "holds lists of ids, which are tags; see --kind", converts=True
        )
    if kind is Kind.NUMBER:
        return _of_numbers(name, column, wanted)
    if kind is Kind.CATEGORY and column.has_commas and _TAGS.search(normalised_name(name)):
        return KindInference(Kind.TAGS, "is split into tags at its commas; see --kind")
    is_wanted = wanted or column.holds_words() or normalised_name(name).endswith("sku")
    if kind is Kind.CATEGORY and not is_wanted and column.hardly_repeats():
        return KindInference(None, f"has no words and hardly ever repeats, {_LEFT_OUT}")
    if kind is Kind.CATEGORY and column.longest > LONGEST_TEXT:
        return KindInference(kind, f"has texts of over {LONGEST_TEXT:,} bytes, which are cut there")
    if kind is Kind.CATEGORY and column.holds_numerals():
        return KindInference(kind, "has numbers as text, and is a category; see --kind")
    return KindInference(kind)


def is_id(name: str) -> bool:
    return bool(_ID.search(name))


def _is_prose_with_bars(name: str, column: Column) -> bool:
    """As a title like "Mug | Blue" is."""
    example = column.examples[CellType.TAGS][1]
    if not isinstance(example, str) or example.lstrip().startswith(("[", "{")):
        return False
    is_rare = 5 * column.cell_types[CellType.TAGS] < column.cell_types.total()
    return bool(_PROSE.search(normalised_name(name))) or (is_rare and column.hardly_repeats())


def _of_numbers(name: str, column: Column, wanted: bool) -> KindInference:
    if is_id(name) or _BARCODE.search(name) or column.holds_barcodes():
        if wanted or not (_BARCODE.search(name) or column.hardly_repeats()):
            return KindInference(Kind.CATEGORY, converts=True)
        what = "ids that hardly ever repeat" if is_id(name) else "barcodes or the like"
        return KindInference(None, f"holds {what}, not amounts, {_LEFT_OUT}")
    if _CODE.search(normalised_name(name)) and column.holds_whole_numbers():
        return KindInference(
            Kind.CATEGORY, "holds codes, not amounts, and is a category", converts=True
        )
    if "%" in column.units:
        return KindInference(Kind.NUMBER, "holds percentages, and 15% is read as 0.15")
    return KindInference(Kind.NUMBER)
