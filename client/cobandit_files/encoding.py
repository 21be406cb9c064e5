"""Asks chardet which encoding a file has."""

import re
from pathlib import Path

import chardet

from cobandit_files.compression import open_bytes
from cobandit_files.errors import FileError, notice

_ENCODINGS = [
    *("ascii", "utf-8", "utf-8-sig", "big5", "gb18030"),
    *(f"utf-{bits}{order}" for bits in (16, 32) for order in ("", "-le", "-be")),
    *(f"cp{number}" for number in (*range(1250, 1258), 874, 932, 949)),
]
_ASCII_WORDS = re.compile(rb"(?<![^ ,;\t\r\n])[ -~\t\r\n]*[ ,;\t\r\n]")
_FOREIGN_WORD = re.compile(r"\w*[^\x00-\x7f]\w*")
_SAMPLE_BYTES = 1 << 16
# chardet's confidence in a few words is always low, so what counts is its lead over other readings.
_CLEAR_LEAD = 2


def encoding_of(path: Path, given: str | None) -> str | None:
    """None where chardet is unsure."""
    sample = _sample(path)
    best, *others = chardet.detect_all(
        sample,
        ignore_threshold=True,
        compat_names=False,
        include_encodings=_ENCODINGS,
        no_match_encoding=None,
    )
    encoding = best["encoding"]
    if encoding is None and (kind := best["mime_type"]) not in (None, "application/octet-stream"):
        raise FileError(path, None, f"is {kind}, not text: unpack it, or save it as CSV")
    if encoding in ("utf-8-sig", "utf-16", "utf-32"):  # the file has a byte-order mark
        return encoding.removesuffix("-sig")
    if given or encoding is None or encoding.startswith(("utf", "ascii")):
        return given or ("utf-8" if encoding == "ascii" else encoding)
    text = sample.decode(encoding, "replace")
    # Most files are in Excel's Western code page, so coming first is enough for that.
    least = best["confidence"] / (1 if encoding == "cp1252" else _CLEAR_LEAD)
    rivals = [each["encoding"] or "ascii" for each in others if each["confidence"] > least]
    if _is_damaged_utf8(sample) or any(sample.decode(each, "replace") != text for each in rivals):
        return None
    example = max(_FOREIGN_WORD.findall(text)[:5], key=len, default="")
    notice(path, f"read as {encoding}, as in {example[:30]!r}; --encoding names another")
    return encoding


def _is_damaged_utf8(sample: bytes) -> bool:
    """After one stray byte, chardet often takes UTF-8 for a code page."""
    text = sample.decode(errors="replace")
    return 2 * text.count("\ufffd") < sum(not character.isascii() for character in text)


def _sample(path: Path) -> bytes:
    """Without the plain words, which would hide the language and push a late accent out."""
    sample = b""
    with open_bytes(path) as file:
        while len(sample) < _SAMPLE_BYTES and (chunk := file.read(_SAMPLE_BYTES)):
            sample = _ASCII_WORDS.sub(b"", sample + chunk)
    return sample
