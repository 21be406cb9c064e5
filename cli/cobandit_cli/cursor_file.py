"""The file of `export --cursor-file`, which must advance together with the export's own file.

No two files can appear at once. So the new cursor is first written beside the old one, with a note
of the draft that is about to become the export. After a crash, that note tells what came of it.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import filelock

from cobandit_client import Cursor
from cobandit_files.atomic_write import atomic_write
from cobandit_files.errors import FileError, notice
from cobandit_files.record_writer import OnWritten

MOST_BYTES = 65_536


class _Note(NamedTuple):
    cursor: str
    file: str
    rows: int
    draft: str
    stamp: str  # which tells that draft from any other file of the export's name

    @property
    def has_appeared(self) -> bool:
        return Path(self.file).is_file() and _stamp(Path(self.file)) == self.stamp


def export_with(path: Path, file: Path, write: Callable[[Cursor, OnWritten], int]) -> int:
    """Has `file` written from the cursor in `path`, and saves the next. Gives the rows' number."""
    path, file = path.resolve(), file.resolve()
    if path == file:
        raise FileError(path, None, "cannot be both the export and its cursor file")
    if not path.parent.is_dir() or (path.exists() and not path.is_file()):
        raise FileError(path, None, "must be a file, in a folder that exists")
    try:
        with filelock.FileLock(f"{path}.lock", blocking=False):
            if earlier := _recover(path):
                notice(Path(earlier.file), "an export that was cut off had written this in full")
                # The same command again, so its caller has yet to load those rows.
                if earlier.file == str(file):
                    return earlier.rows
            return _export(path, file, write)
    except filelock.Timeout:
        raise FileError(path, None, "is in use by another export") from None


def _export(path: Path, file: Path, write: Callable[[Cursor, OnWritten], int]) -> int:
    saved, coming = _read(path), _beside(path)
    cursor = Cursor(saved.cursor if saved else "")

    def note_draft(draft: Path, rows: int) -> None:
        _save(coming, _Note(cursor.text, str(file), rows, str(draft), _stamp(draft)))

    try:
        rows = write(cursor, note_draft)
    except BaseException:
        if (note := _read(coming)) and not note.has_appeared:
            coming.unlink()
        raise
    _advance(path)
    return rows


def _recover(path: Path) -> _Note | None:
    """Settles an export that was cut off, and gives its note if it has now been finished."""
    coming = _beside(path)
    if not (note := _read(coming)):
        return None
    if note == _read(path) or note.has_appeared:
        _advance(path)
        return note if note.has_appeared else None
    if not Path(note.draft).exists():
        cause = (
            f"an export was cut off as it wrote {note.file}, which has since gone or changed. "
            f"If its rows were loaded, rename this file to {path.name}. Otherwise delete this file"
        )
        raise FileError(coming, None, cause)
    coming.unlink()
    Path(note.draft).unlink()
    return None


def _advance(path: Path) -> None:
    coming = _beside(path)
    with atomic_write(path, overwrite=True) as file:
        file.write(coming.read_bytes())
    coming.unlink()


def _beside(path: Path) -> Path:
    return Path(f"{path}.next")


def _read(path: Path) -> _Note | None:
    if not path.exists() or not path.stat().st_size:
        return None
    with path.open("rb") as file:
        content = file.read(MOST_BYTES)
    try:
        note = _Note(**json.loads(content))
        if note.cursor and list(map(type, note)) == list(_Note.__annotations__.values()):
            return note
    except (ValueError, TypeError, RecursionError):
        pass
    raise FileError(path, None, "is not a cursor file that an export wrote")


def _save(path: Path, note: _Note) -> None:
    with atomic_write(path, overwrite=True) as file:
        file.write(f"{json.dumps(note._asdict(), indent=2)}\n".encode())


def _stamp(path: Path) -> str:
    status = path.stat()
    return f"{status.st_size} bytes at {status.st_mtime_ns}"
