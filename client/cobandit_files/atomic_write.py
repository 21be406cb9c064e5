"""Writes a file atomically, through a temporary file that is then renamed."""

import os
import secrets
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from cobandit_files.errors import FileError


@contextmanager
def atomic_write(
    path: Path, *, overwrite: bool, on_written: Callable[[Path], None] | None = None
) -> Iterator[BinaryIO]:
    """The file appears at `path` only if the block ends without an error.

    `on_written` gets the finished draft, just before that.
    """
    _check_free(path, overwrite)
    target = path.resolve()
    draft = target.with_name(f".cobandit-{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as file:
            if target.exists():
                draft.chmod(target.stat().st_mode)
            yield file
            file.flush()
            os.fsync(file.fileno())
        # Again, because the writing may have taken hours.
        _check_free(path, overwrite)
        if on_written:
            on_written(draft)
        draft.replace(target)
        _sync_folder(target)
    except OSError as error:
        raise FileError(path, None, error.strerror or str(error)) from error
    finally:
        draft.unlink(missing_ok=True)


def _check_free(path: Path, overwrite: bool) -> None:
    if path.exists() and not path.is_file():
        raise FileError(path, None, "is a folder or a device, and a file is needed")
    if path.exists() and not overwrite:
        raise FileError(path, None, "exists already: --force replaces it")


def _sync_folder(file: Path) -> None:
    """A rename survives a power cut only once the file's folder has been synced."""
    with suppress(OSError):  # a folder may be closed to reading, and not all file systems sync one
        folder = os.open(file.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
            if sys.platform == "darwin":  # whose fsync stops at the drive's cache
                import fcntl

                fcntl.fcntl(folder, fcntl.F_FULLFSYNC)
        finally:
            os.close(folder)
