"""JSON Lines: one object on each line."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cobandit_files.errors import FileError, quoted
from cobandit_files.text import TextFile


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        keys = [key for key, _ in pairs]
        raise ValueError(f"the key {quoted(max(keys, key=keys.count))} is given twice")
    return members


_decoder = json.JSONDecoder(object_pairs_hook=_object)


def parse_json(text: str) -> Any:
    try:
        return _decoder.decode(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"not JSON at character {error.pos + 1}: {error.msg}") from error
    except RecursionError as error:
        raise ValueError("the JSON is nested too deeply") from error


def parse_object(path: Path, number: int, line: str) -> dict[str, Any]:
    try:
        if line.startswith("["):
            raise ValueError("a JSON array, which `jq -c '.[]'` turns into JSON Lines")
        if not line.startswith("{"):
            raise ValueError(f"found {quoted(line)}")
        return dict(parse_json(line))
    except ValueError as error:
        raise FileError(path, number, f"each line must be one JSON object: {error}") from error


class JsonLinesFile:
    def __init__(self, text: TextFile) -> None:
        self.text = text

    @staticmethod
    def holds(text: TextFile) -> bool:
        """Whether the file's name or its first line says that it is JSON."""
        if {".json", ".jsonl", ".ndjson", ".dsjson"} & {*map(str.lower, text.path.suffixes[-2:])}:
            return text.path.suffix.lower() not in (".csv", ".tsv")
        first = next(filter(None, map(str.strip, text)), "")
        return first.startswith(("{", "[{")) or first == "["

    def __iter__(self) -> Iterator[tuple[int, dict[str, Any]]]:
        for number, line in enumerate(self.text, 1):
            if line := line.strip():
                yield number, parse_object(self.text.path, number, line)
