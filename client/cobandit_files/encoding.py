"""Asks chardet which encoding a file has."""

import re
from pathlib import Path

import chardet

from cobandit_files.compression import open_bytes
from cobandit_files.errors import notice

_UNICODE = [
    *("utf-8", "utf-8-sig"),
    *(f"utf-{bits}{order}" for bits in (16, 32) for order in ("", "-le", "-be")),
]
_CODE_PAGES = ["big5", "gb18030", *(f"cp{n}" for n in (*range(1250, 1258), 874, 932, 949))]
# chardet's confidence in a table is always low. Below this, it takes Western files for others.
_SURE = 0.04
_FOREIGN_WORD = re.compile(r"\w*[^\x00-\x7f]\w*")


def encoding_of(path: Path) -> str:
    """UTF-8 unless chardet is sure of another, so that unclear text fails at its first accent."""
    with open_bytes(path) as file:
        start = b"".join(file.readlines(chardet.DEFAULT_MAX_BYTES))
    guess = chardet.detect(
        start,
        max_bytes=len(start) or 1,
        compat_names=False,
        include_encodings=["ascii", *_UNICODE, *_CODE_PAGES],
        no_match_encoding=None,
    )
    # Most files are in Excel's Western code page, so coming first is enough for that. A charset
    # that HTML in some cell declares says nothing of the file.
    encoding = guess["encoding"] or "ascii"
    is_sure = encoding == "cp1252" or guess["confidence"] >= _SURE
    if encoding == "ascii" or not is_sure or guess["mime_type"] != "text/plain":
        return "utf-8"
    if encoding not in _UNICODE:
        example = max(_FOREIGN_WORD.findall(start.decode(encoding, "replace"))[:5] or [""], key=len)
        notice(path, f"read as {encoding}, as in {example[:30]!r}; --encoding names another")
    return encoding.removesuffix("-sig")
