"""JSON objects: one on each line, all in one array, or one after another over several lines."""

import json
import re
from collections.abc import Iterator
from typing import Any

from cobandit_files.errors import FileError, quoted
from cobandit_files.extended_json import unwrapped
from cobandit_files.text_file import TextFile


def _object(pairs: list[tuple[str, Any]]) -> Any:
    members = dict(pairs)
    if len(members) < len(pairs):
        keys = [key for key, _ in pairs]
        raise ValueError(f"the key {quoted(max(keys, key=keys.count))} is given twice")
    return unwrapped(members)


_decoder = json.JSONDecoder(object_pairs_hook=_object)
_BETWEEN = re.compile(r"[\s,]*")


def parse_json(text: str, decoder: json.JSONDecoder = _decoder) -> Any:
    try:
        return decoder.decode(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"not JSON at character {error.pos + 1}: {error.msg}") from error
    except RecursionError as error:
        raise ValueError("the JSON is nested too deeply") from error


def parse_object(
    text: TextFile, number: int, line: str, decoder: json.JSONDecoder = _decoder
) -> dict[str, Any] | FileError:
    try:
        if not line.startswith("{"):
            raise ValueError(f"found {quoted(line)}")
        if not isinstance(members := text.fault(number, line) or parse_json(line, decoder), dict):
            return members if isinstance(members, FileError) else _no_object(text, number, members)
        return members
    except ValueError as error:
        return FileError(text.path, number, f"each line must be one JSON object: {error}")


def _no_object(text: TextFile, line: int, value: object) -> FileError:
    return FileError(text.path, line, f"{quoted(value)} is not a JSON object")


class JsonLinesFile:
    def __init__(self, text: TextFile) -> None:
        self.text = text

    @staticmethod
    def recognises(text: TextFile) -> bool:
        """Whether the file's name or its first line says that it is JSON."""
        if {".json", ".jsonl", ".ndjson", ".dsjson"} & {*map(str.lower, text.path.suffixes[-2:])}:
            return text.path.suffix.lower() not in (".csv", ".tsv")
        first = next(filter(None, map(str.strip, text)), "")
        return first.startswith(("{", "[{")) or first == "["

    def __iter__(self) -> Iterator[tuple[int, dict[str, Any] | FileError]]:
        for number, line in enumerate(self.text, 1):
            if line := line.strip():
                yield number, parse_object(self.text, number, line)


class JsonArrayFile:
    """It is held in memory, and a fault of syntax ends the reading."""

    def __init__(self, text: TextFile) -> None:
        self._file = text

    @staticmethod
    def recognises(text: TextFile) -> bool:
        first = next(filter(None, map(str.strip, text)), "")
        return first.startswith("[") or first == "{"

    def __iter__(self) -> Iterator[tuple[int, dict[str, Any] | FileError]]:
        text, path = "".join(self._file), self._file.path
        closing = "]" if text.lstrip().startswith("[") else ""
        start, end, line = 0, text.index("[") + 1 if closing else 0, 1
        while True:
            before, start = start, _skip(text, end)
            line += text.count("\n", before, start)
            if text[start : start + 1] == closing and not text[start + 1 :].strip():
                return
            try:
                member, end = _decoder.raw_decode(text, start)
            except (ValueError, RecursionError) as error:
                raise FileError(path, line, f"not a JSON array of objects: {error}") from error
            if not isinstance(member, dict):
                member = _no_object(self._file, line, member)
            yield line, self._file.fault(line, text[start:end]) or member


def _skip(text: str, start: int) -> int:
    between = _BETWEEN.match(text, start)
    return between.end() if between else start
