"""A product feed in XML, such as Google Merchant's RSS or Atom."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.parsers import expat

from cobandit_files.compression import open_bytes
from cobandit_files.errors import FileError
from cobandit_files.text_file import TextFile

_ROWS = "item", "entry", "product", "offer"
_START = re.compile(r"<(\?xml|rss|feed|products)\b")


@dataclass
class _Element:
    line: int
    attributes: dict[str, str]
    texts: list[str] = field(default_factory=list)
    children: dict[str, list[Any]] = field(default_factory=dict)

    def members(self) -> dict[str, Any]:
        """`g:id` is `id`, and overrides Atom's own."""
        found: dict[str, Any] = {}
        for name in sorted(self.children, key=lambda name: ":" in name):
            values = self.children[name]
            is_list = len(values) > 1 or isinstance(values[0], dict)
            found[name.rpartition(":")[2]] = values if is_list else values[0]
        return found


class XmlFeed:
    def __init__(self, path: Path) -> None:
        self._path = path

    @staticmethod
    def recognises(text: TextFile) -> bool:
        return bool(_START.match(next(filter(None, map(str.strip, text)), "")))

    def __iter__(self) -> Iterator[tuple[int, dict[str, Any]]]:
        parser, size = expat.ParserCreate(), 0
        opened: list[_Element] = []
        rows: list[tuple[int, dict[str, Any]]] = []

        def start(name: str, attributes: dict[str, str]) -> None:
            if opened or name.lower() in _ROWS:
                opened.append(_Element(parser.CurrentLineNumber, attributes))

        def end(name: str) -> None:
            if len(opened) > 1:
                child = opened.pop()
                value = child.members() or "".join(child.texts).strip()
                opened[-1].children.setdefault(name, []).append(value)
            elif opened:
                row = opened.pop()
                rows.append((row.line, row.attributes | row.members()))

        def refuse(*_: object) -> None:
            raise ValueError("it declares entities")

        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler = lambda text: opened[-1].texts.append(text) if opened else None
        parser.EntityDeclHandler = refuse
        with open_bytes(self._path) as file:
            data = b" "
            while data:
                try:
                    parser.Parse(data := file.read(1 << 16), not data)
                except (expat.ExpatError, LookupError, ValueError) as error:
                    cause = f"cannot be read as XML: {error}"
                    raise FileError(self._path, parser.CurrentLineNumber, cause) from error
                yield from rows
                size += len(rows)
                rows.clear()
        if not size:
            raise FileError(self._path, None, f"is XML, but has no <{'>, <'.join(_ROWS)}>")
