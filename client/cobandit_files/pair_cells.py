"""Named values in one cell: `a=1,b=2`, `a: 1; b: 2`, an object, or a list of objects."""

import ast
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any

from cobandit_files.extended_json import unwrapped
from cobandit_files.list_cells import parse_list
from cobandit_files.records import flattened

Pairs = list[tuple[str, Any]]  # a key may repeat, and a text has bars between several values

_KEY = r"[^\W\d][\w .\-/()'?%]{0,63}?"
_QUOTED = r'"(?:[^"]|"")*"'
# A quoted value is matched along with its key, so that nothing within it starts a pair.
_STARTS = {
    sign: re.compile(
        rf'(?:^|[,;|&\n])\s{{0,20}}"?(?P<key>{_KEY})"? {{0,20}}{pattern}'
        rf"(?P<quoted> ?{_QUOTED}(?:\|{_QUOTED})*(?=\s*(?:[,;|&\n]|\Z)))?"
    )
    for sign, pattern in (("=", "=(?!=)>?"), (":", ":(?!//)"))
}
_ENTITY = re.compile(r"&#?\w{1,10};\Z")
_MORE_FIELDS = re.compile(r":(?!\s)")  # as in US:CA:Ground:9.49 USD
# PrestaShop has name:value:position, and Google's product_detail section:name:value.
_POSITIONED = re.compile(r"([^:,;]+):([^:]+?)(?::\d+){1,2}(?:[,;]|\Z)")
_SECTIONED = re.compile(rf"[^:,]*:([^:,]+):({_QUOTED}|[^:]+?)(?:,(?=[^:,]*:)|\Z)")
_NAMES = "attribute_code", "attribute_name", "key", "name", "label", "k"
_VALUES = "value", "values", "attribute_value", "options", "option", "v"


def with_equals(cell: object) -> Pairs:
    """As Magento, BigCommerce and PostgreSQL's hstore have them. Empty for any other cell."""
    return _signed(cell, "=")


def with_colons(cell: object) -> Pairs:
    pairs = _signed(cell, ":")
    return [] if any(_MORE_FIELDS.search(value) for _, value in pairs) else pairs


def with_positions(cell: object) -> Pairs:
    return _matched(cell, _POSITIONED)


def with_sections(cell: object) -> Pairs:
    return _matched(cell, _SECTIONED)


def of_object(cell: object) -> Pairs:
    """As JSON or Python prints one."""
    if not isinstance(cell, str) or not re.match(r"\s*\{\s*[\"']", cell):
        return []
    members: Any = None
    with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        is_json = cell.lstrip("{ \r\n\t").startswith('"')
        members = json.loads(cell, object_hook=unwrapped) if is_json else ast.literal_eval(cell)
    return list(flattened(members).items()) if _is_object(members) else []


def of_objects(cell: object) -> Pairs:
    """Each has a name and a value. One with a name alone, such as a category, has the key ""."""
    members = parse_list(cell.strip()) if isinstance(cell, str) else cell
    if not isinstance(members, list) or not all(map(_is_object, members)):
        return []
    pairs: Pairs = []
    for member in members:
        if not isinstance(name := next(filter(None, map(member.get, _NAMES)), None), str):
            return []
        value = next((member[key] for key in _VALUES if key in member), member)
        values = value if isinstance(value, list) else [value]
        if value is member:
            pairs.append(("", name))
        elif not any(isinstance(each, dict | list) for each in values):
            pairs += [(name, str(each)) for each in values if each is not None]
    return pairs


def _is_object(value: Any) -> bool:
    return isinstance(value, dict) and all(isinstance(key, str) for key in value)


def _signed(cell: object, sign: str) -> Pairs:
    if not isinstance(cell, str) or not _STARTS[sign].match(text := cell.strip()):
        return []
    return [(start["key"], _value(value)) for start, value in _parts(text, sign)]


def _parts(text: str, sign: str) -> Iterator[tuple[re.Match[str], str]]:
    for start, following in pairwise([*_STARTS[sign].finditer(text), None]):
        assert start
        rest = text[start.end() : following and following.start()].strip()
        rest = rest if _ENTITY.search(rest) else rest.rstrip(",;|")
        # BigCommerce quotes a whole pair.
        is_enclosed = start[0].count('"') % 2 and not start["quoted"]
        yield start, start["quoted"] or (rest.removesuffix('"') if is_enclosed else rest)


def _matched(cell: object, pattern: re.Pattern[str]) -> Pairs:
    if not isinstance(cell, str) or len(cell) > 5000 or pattern.sub("", cell).strip():
        return []
    return [(key.strip(), _value(value)) for key, value in pattern.findall(cell)]


def _value(text: str) -> str:
    if re.fullmatch(rf"{_QUOTED}(\|{_QUOTED})*", text := text.strip()):
        return "|".join(part[1:-1].replace('""', '"') for part in re.findall(_QUOTED, text))
    return "" if text == "NULL" else text
