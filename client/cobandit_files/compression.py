"""A file's content, unpacked if it is compressed, whatever its name."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path
from typing import BinaryIO, cast

from cobandit_files.errors import FileError, quoted

ZIP = b"PK\x03\x04"
_DECOMPRESSION_ERRORS = EOFError, zlib.error, gzip.BadGzipFile, lzma.LZMAError, zipfile.BadZipFile


@contextmanager
def open_bytes(path: Path, *, unpack: bool = True) -> Iterator[BinaryIO]:
    try:
        if path.exists() and not path.is_file():
            raise FileError(path, None, "is a folder or a pipe, and a file is needed")
        with path.open("rb") as file:
            yield cast(BinaryIO, _unpacked(path, file)) if unpack else file
    except _DECOMPRESSION_ERRORS as error:
        cause = f"the compressed data or the Excel workbook is cut short or damaged: {error}"
        raise FileError(path, None, cause) from error
    except OSError as error:
        raise FileError(path, None, error.strerror or str(error)) from error


def _unpacked(path: Path, file: BufferedReader) -> object:
    start = file.peek(10)
    if start.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=file)
    if start.startswith(b"\xfd7zXZ"):
        return lzma.LZMAFile(file)
    if re.match(rb"BZh\d1AY&SY", start):
        return bz2.BZ2File(file)
    return _only_member(path, zipfile.ZipFile(file)) if start.startswith(ZIP) else file


def _only_member(path: Path, archive: zipfile.ZipFile) -> object:
    # macOS adds files of its own.
    names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX/|\.DS_Store$", n)]
    if len(names) != 1:
        raise FileError(path, None, f"is a zip archive of {quoted(names)}: unpack it")
    try:
        return archive.open(names[0])
    except (RuntimeError, NotImplementedError) as error:
        raise FileError(path, None, f"cannot be unpacked: {error}") from error
