"""Asks chardet which encoding a file has."""

import re
from pathlib import Path

import chardet

from cobandit_files.compression import open_bytes
from cobandit_files.errors import notice

_MARKED = ["utf-8-sig", "utf-16", "utf-32"]  # by a byte-order mark
_UNICODE = ["utf-8", *_MARKED, "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]
_CODE_PAGES = ["big5", "gb18030", *(f"cp{n}" for n in (*range(1250, 1258), 874, 932, 949))]
# chardet's confidence in a table is always low. Below this, it takes Western files for others.
_SURE = 0.04
_FOREIGN_WORD = re.compile(r"\w*[^\x00-\x7f]\w*")


def encoding_of(path: Path, given: str | None) -> str:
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
    encoding = guess["encoding"] or "ascii"
    if encoding in _MARKED:
        return encoding.removesuffix("-sig")
    if given or encoding == "ascii" or not _is_sure(guess, start):
        return given or "utf-8"
    if encoding not in _UNICODE:
        example = max(_FOREIGN_WORD.findall(start.decode(encoding, "replace"))[:5] or [""], key=len)
        notice(path, f"read as {encoding}, as in {example[:30]!r}; --encoding names another")
    return encoding


def _is_sure(guess: chardet.DetectionDict, start: bytes) -> bool:
    if guess["mime_type"] != "text/plain":  # what HTML in some cell declares is not the file's
        return False
    if guess["encoding"] == "cp1252":
        # Excel's usual one need only come first. But so it does for UTF-8 with one stray byte.
        return start.decode(errors="ignore").isascii()
    return guess["confidence"] >= _SURE
