"""Several values in one cell, with a mark between them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache

# Neither WooCommerce's escaped comma nor the end of an HTML entity separates anything.
_PROTECTED = r"\\,|&#?\w+;"
_LONGEST_TAG = 60
_TIGHT_COMMA = re.compile(r"[^\s\d],\S|\S,[^\s\d]")


def split_tags(text: str, marks: str) -> list[str]:
    if marks == "|":
        return text.split("|")
    return [
        in_quotes.replace('""', '"') or bare.replace("\\,", ",")
        for in_quotes, bare in _member(marks).findall(text)
    ]


@lru_cache
def _member(marks: str) -> re.Pattern[str]:
    return re.compile(rf' *"((?:[^"]|"")+)" *(?=[{marks}]|\Z)|((?:{_PROTECTED}|[^{marks}])+)')


def marks_in(sample: Iterable[object]) -> str:
    """Those that separate the tags, bars aside. Beside another mark, a comma is part of a tag."""
    texts = [re.sub(_PROTECTED, "", cell.strip()) for cell in sample if isinstance(cell, str)]
    with_commas = sum("," in text for text in texts)
    for mark in "\n;":
        marked = [text for text in texts if mark in text]
        if marked and (len(marked) >= with_commas or any("," in text for text in marked)):
            return mark
    return ",;" if with_commas else ""


def looks_like_lists(sample: Sequence[object], marks: str) -> bool:
    """Tags turn up alone, first and last, whereas "Acme, Inc." has its parts in their places."""
    texts = {cell.strip() for cell in sample if isinstance(cell, str)}
    lists = [[tag.strip() for tag in split_tags(text, marks)] for text in texts]
    places = defaultdict(set)
    for tags in lists:
        for n, tag in enumerate(tags):
            places[tag].add((n == 0, n == len(tags) - 1))
    members = {tag for tags in lists if len(tags) > 1 for tag in tags}
    if not members or max(map(len, members)) > _LONGEST_TAG:
        return False
    # People put a space after a comma, and programs do not.
    commas = [text for text in texts if "," in text] if "," in marks else []
    if len(commas) > 1 and all(_TIGHT_COMMA.search(text) and ", " not in text for text in commas):
        return True
    moving = sum(len(places[tag]) > 1 for tag in members)
    return moving > 1 and 2 * moving >= len(members)
