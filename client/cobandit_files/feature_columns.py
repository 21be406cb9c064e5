"""Infers whether a column without a role is a feature, and of what kind."""

import re
from typing import NamedTuple

from cobandit_files.cell_types import MISSING_NUMBER_WORDS, CellType
from cobandit_files.column import Column
from cobandit_files.column_profile import LONGEST_TEXT
from cobandit_files.column_roles import normalised_name
from cobandit_files.list_cells import parse_list
from cobandit_files.measures import common_unit
from cobandit_files.numbers import is_number
from cobandit_files.options import Kind
from cobandit_files.tag_cells import looks_like_lists, marks_in

_ID = re.compile(r"(?i:(^|[\W_])id)$|[a-z]I[dD]$")
_BARCODE = re.compile(r"(?i:barcode|(^|[\W_])(ean|gtin|upc|isbn)[\W_]?(\d*|code)$)")
_CODE = re.compile(r"(zip|post|postal|area)code$|^(zip|plz|postleitzahl|googleproductcategory)$")
_TAGS = re.compile(
    r"(tags|keywords|genres|categories|labels|topics|collections|colou?rs|sizes|materials|skus"
    r"|highlights?|websites|brands|upsells|crosssells|groupedproducts|kategorien|schlagwörter)(xyz)?$"
)
# One of these may have a comma in its name, but no semicolon or line break.
_MAYBE_TAGS = re.compile(r"(tag|genre|category|collection|colou?r|material|pattern)$")
_SLASHED = re.compile(r"colou?rs?|materials?")  # as Google asks for several
_MEASURED = re.compile(r"weight|length|width|height|depth|volume|measure|capacity|gewicht|poids")
# A word among the numbers of these is no slip: sizes 38 and M, or WooCommerce's "In stock?".
_MIXED = re.compile(
    r"(?i)(size|größe|taille|talla|mpn|model|sku|category|stock|parent|default|label.?\d|\?)$|^meta:"
)
_MACHINERY = re.compile(
    r"configurablevariationlabels|bundlevalues|customoptions|associatedskus|downloadable.*s"
    r"|(related|upsell|crosssell)position|additionalimagelabels"
)
_NUMBER_LIST = re.compile(r"(?!\d\d?(,\d\d)+,\d{3}$)\d+(, ?\d+)+")  # but not as India groups digits
_PHP = re.compile(r"a:\d+:\{")
_LINK = re.compile(r"[\[\"' ]*https?://")
_ID_LIST = re.compile(r"(?i:(^|[\W_])(ids|tags|categories))$|[a-z]I[dD]s$")
_PROSE = re.compile(r"(title|name|headline|description|summary|body|html|text)$")
_MARKS = {",": "commas", ";": "semicolons", "\n": "line breaks", "/": "slashes"}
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
    marks: str = ""  # that separate its tags


def infer_kind(name: str, column: Column, wanted: bool, *, is_loose: bool) -> KindInference:
    """A column that is `wanted` as context is never left out: a visitor's id is worth learning.

    One that `is_loose` may have any kind in each cell, and is text if they differ.
    """
    if not (kind := column.kind()):
        return KindInference(None)
    if reason := _why_useless(name, column, wanted):
        return KindInference(None, f"holds {reason}, and is left out")
    if column.measures and (measured := _of_measures(name, column, is_loose)):
        return measured
    if (is_loose or _MIXED.search(name)) and _is_mixed(column):
        kind = Kind.TAGS if column.count(CellType.TAGS) else Kind.CATEGORY
        return KindInference(kind, converts=True)
    if kind is Kind.TAGS and _is_prose_with_bars(name, column):
        kind = Kind.CATEGORY
    has_lists = kind is Kind.EMBEDDING or (kind is Kind.NUMBER and column.has_commas)
    if has_lists and (_ID_LIST.search(name) or _lists_whole_numbers(column)):
        return KindInference(
            Kind.TAGS, "holds lists of ids, which are tags; see --kind", converts=True
        )
    if kind is Kind.NUMBER:
        return _of_numbers(name, column, wanted)
    is_wanted = wanted or column.holds_words() or normalised_name(name).endswith("sku")
    is_noise = kind is Kind.CATEGORY and not is_wanted and column.hardly_repeats()
    if (is_tags(name) or not is_noise) and (marks := _tag_marks(name, column, kind)):
        where = _MARKS[marks[0]]
        return KindInference(
            Kind.TAGS, f"is split into tags at its {where}; see --kind", False, marks
        )
    if is_noise:
        return KindInference(None, f"has no words and hardly ever repeats, {_LEFT_OUT}")
    if kind is Kind.CATEGORY and column.longest > LONGEST_TEXT:
        return KindInference(kind, f"has texts of over {LONGEST_TEXT:,} bytes, which are cut there")
    if kind is Kind.CATEGORY and column.holds_numerals():
        return KindInference(kind, "has numbers as text, and is a category; see --kind")
    return KindInference(kind)


def is_id(name: str) -> bool:
    return bool(_ID.search(name))


def is_tags(name: str) -> bool:
    return bool(_TAGS.search(normalised_name(name)))


def is_prose(name: str) -> bool:
    return bool(_PROSE.search(normalised_name(name)))


def is_machinery(name: str) -> bool:
    """Magento has these for its own use."""
    return bool(_MACHINERY.fullmatch(normalised_name(name)))


def _why_useless(name: str, column: Column, wanted: bool) -> str | None:
    example = column.examples.get(CellType.EMBEDDING, (0, None))[1]
    members = parse_list(example.strip()) if isinstance(example, str) else example
    if isinstance(members, list) and any(isinstance(member, dict | list) for member in members):
        return "lists of objects or of lists"
    if is_machinery(name) or _PHP.match(str(column.sample[0])):
        return "the shop's own settings"
    are_links = all(_LINK.match(str(cell)) for cell in column.sample)
    has_several = column.has_commas or column.count(CellType.TAGS)
    return "lists of links" if are_links and has_several and not wanted else None


def _lists_whole_numbers(column: Column) -> bool:
    lists = [c for c in column.sample if _NUMBER_LIST.fullmatch(str(c)) and not is_number(str(c))]
    return len(column.array_lengths) > 1 or 5 * len(lists) > len(column.sample)


def _is_mixed(column: Column) -> bool:
    odd = column.count(CellType.TEXT, CellType.TAGS, CellType.MEASURE, CellType.NUMBER_LIKE)
    gaps = all(
        column.cell_type(cell) is not CellType.TEXT or str(cell).lower() in MISSING_NUMBER_WORDS
        for cell in column.sample
    )
    if gaps and odd == column.count(CellType.TEXT):
        odd = 0
    sorts = odd, column.count(CellType.FLAG), column.count(CellType.NUMBER, CellType.AMOUNT)
    return sum(map(bool, sorts)) > 1 or len(column.units) > 1


def _of_measures(name: str, column: Column, is_loose: bool) -> KindInference | None:
    is_named = bool(_MEASURED.search(normalised_name(name)))
    is_text = is_prose(name) or is_tags(name)
    if not (is_named or column.has_spaced_measures) or column.units or is_text:
        return None
    size, measures = column.cell_types.total(), column.count(CellType.MEASURE)
    others = size - measures - column.count(CellType.NUMBER)
    # In a weight, a stray word is a slip. Elsewhere it shows that the column is text.
    if others and not (is_named and not is_loose and 2 * others <= size):
        return None
    if not (unit := common_unit(column.measures)):
        units = ", ".join(sorted(column.measures)[:4])
        cause = f"has units that cannot be compared ({units}), and is a category"
        return KindInference(Kind.CATEGORY, cause, converts=True)
    if not is_named and 2 * measures < size:
        return None
    return KindInference(Kind.NUMBER, f"is read in {unit}", converts=True)


def _tag_marks(name: str, column: Column, kind: Kind) -> str:
    """Those other than bars that separate the column's tags, if it has any."""
    key, sample = normalised_name(name), column.sample
    marks = marks_in(sample) or ",;" * column.has_commas
    if kind is Kind.TAGS:  # a bar may be part of a tag here and there
        commas = sum("," in cell for cell in sample if isinstance(cell, str) and cell[0] != "[")
        bars = column.count(CellType.TAGS) / column.cell_types.total()
        return marks if is_tags(name) and 5 * bars < commas / len(sample) else ""
    if kind is not Kind.CATEGORY or is_prose(name):
        return ""
    if not marks:
        has_slashes = any("/" in str(cell).removeprefix("N/A") for cell in sample)
        return "/" if has_slashes and _SLASHED.fullmatch(key) else ""
    is_named = is_tags(name) or ("," not in marks and _MAYBE_TAGS.search(key))
    is_named = is_named or (key == "producttype" and all(">" in str(cell) for cell in sample))
    return marks if is_named or looks_like_lists(sample, marks) else ""


def _is_prose_with_bars(name: str, column: Column) -> bool:
    """As a title like "Mug | Blue" is."""
    example = column.examples[CellType.TAGS][1]
    if not isinstance(example, str) or example.lstrip().startswith(("[", "{")):
        return False
    is_rare = 5 * column.cell_types[CellType.TAGS] < column.cell_types.total()
    return is_prose(name) or (is_rare and column.hardly_repeats())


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
