"""A list written in one cell, as JSON, Python, NumPy or PostgreSQL print it."""

import ast
import csv
import json
import re
from contextlib import suppress

from cobandit_files.extended_json import unwrapped


def parse_list(text: str) -> list[object] | None:
    """The members, or None if the text is not a list."""
    if not (text.startswith("[") and text.endswith("]")):
        return None
    with suppress(ValueError, RecursionError):
        return list(json.loads(text, object_hook=unwrapped))
    with suppress(ValueError):
        return [_number(word) for word in text[1:-1].replace(",", " ").split()]
    if "..." in text and text[1:].lstrip(" -")[:1].isdigit():
        # NumPy shortens a long array. The gap makes it an embedding that cannot be read.
        return [0.0, None]
    # NumPy leaves out the commas, and Python would join the strings.
    with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return list(ast.literal_eval(text.replace("' '", "', '").replace("'\n '", "', '")))
    return None


def parse_array(text: str) -> list[object] | None:
    """As `parse_list`, and also PostgreSQL's `{a,"b c"}`."""
    if not (text.startswith("{") and text.endswith("}")) or re.search(r"[\"']\s*:", text):
        return parse_list(text)
    with suppress(ValueError):
        return [_number(word) for word in text[1:-1].split(",")]
    with suppress(csv.Error):
        words = next(csv.reader([text[1:-1]], escapechar="\\", skipinitialspace=True), [])
        return [word for word in words if word != "NULL"]
    return None


def _number(word: str) -> float:
    """A long id keeps its digits."""
    return int(word) if re.fullmatch(r"\s*-?[0-9]{16,50}\s*", word) else float(word)
