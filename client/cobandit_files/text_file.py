"""From bytes to lines: compression, encoding and line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path

from cobandit_files.compression import open_bytes
from cobandit_files.encoding import encoding_of
from cobandit_files.errors import FileError

_KEEP_BYTES = "cobandit_keep_bytes"
_UNDECODED = re.compile("[\udc00-\udcff]")


def _keep_bytes(error: UnicodeError) -> tuple[str, int]:
    """Like `surrogateescape`, which gives up on UTF-16."""
    assert isinstance(error, UnicodeDecodeError)
    undecoded = error.object[error.start : error.end]
    return "".join(chr(0xDC00 + byte) for byte in undecoded), error.end


codecs.register_error(_KEEP_BYTES, _keep_bytes)


class TextFile:
    """A text file that can be read any number of times, as lines with their ends."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path = path
        self._encoding = encoding_of(path, encoding)

    def __iter__(self) -> Iterator[str]:
        """Undecodable bytes stay in their line as surrogates, which `fault` reports."""
        # Files that were joined end to end have a mark at the start of each part.
        return map(str.removeprefix, self._decoded(), repeat("\ufeff"))

    def fault(self, number: int, line: str) -> FileError | None:
        if line.isascii() or not (bad := _UNDECODED.search(line)):
            return None
        return FileError(
            self.path,
            number,
            f"byte 0x{ord(bad[0]) & 0xFF:02x} is not {self._encoding}: "
            "mend the line, or name the file's encoding with --encoding (Excel's CSV is cp1252 "
            "in Western Europe and the Americas)",
        )

    def _decoded(self) -> Iterator[str]:
        with open_bytes(self.path) as file:
            try:
                with io.TextIOWrapper(file, self._encoding, _KEEP_BYTES, newline="") as lines:
                    yield from lines
            except (LookupError, UnicodeError) as error:
                raise FileError(self.path, None, f"cannot be decoded: {error}") from error
