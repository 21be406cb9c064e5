"""The folders that keep machine code for the next start, which many processes may share."""

import fcntl
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from hashlib import blake2b
from pathlib import Path

import numba

# What was compiled along with the install, as in the image. It need not be writable.
BUILT_IN = Path(sys.prefix, "var", "cache", "cobandit")


@cache
def cache_folder(package: Path) -> Path | None:
    """Outside the install, which may be read-only. None if no place will do.

    Its name is a digest of all sources in the `package` folder, as numba misses a change to a
    function in another file. So a compiled function may only call those in its own folder.
    """
    sources = [Path(__file__).with_name("compiling.py"), *sorted(package.glob("*.py"))]
    name = f"{_digest(sources)}-{sys.implementation.cache_tag}-{numba.__version__}"
    for root in _cache_roots():
        with suppress(OSError):
            root.mkdir(0o700, parents=True, exist_ok=True)
            # What is found there gets run, so nobody else may be able to write it.
            if root.stat().st_uid == os.getuid() and not root.stat().st_mode & 0o022:
                with locked(root):
                    if (BUILT_IN / name).is_dir() and not (root / name).exists():
                        shutil.copytree(BUILT_IN / name, root / name)
                (root / name).mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=root / name).close()
                return root / name
    return None


@contextmanager
def locked(folder: Path, *, to_read: bool = False) -> Iterator[None]:
    """Against other processes, where the disk allows. A reader does not wait: BlockingIOError."""
    with ExitStack() as stack:
        try:
            folder.mkdir(exist_ok=True)
            stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
            fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB if to_read else fcntl.LOCK_EX)
        except BlockingIOError:
            raise
        except OSError:
            pass
        yield


def is_intact(folder: Path) -> bool:
    try:
        return _checksum_file(folder).exists()
    except OSError:
        return False


def seal(folder: Path) -> None:
    _checksum_file(folder).touch()


def clear(folder: Path) -> None:
    for path in _cached_files(folder):
        path.unlink(missing_ok=True)


def _checksum_file(folder: Path) -> Path:
    """The checksum is its name, so that it is never written in part."""
    return folder / f"{_digest(_cached_files(folder))}.checksum"


def _cached_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.nb[ic]"))


def _digest(files: list[Path]) -> str:
    content = b"".join(path.name.encode() + path.read_bytes() for path in files)
    return blake2b(content, digest_size=8).hexdigest()


def _cache_roots() -> Iterator[Path]:
    for variable in "NUMBA_CACHE_DIR", "CACHE_DIRECTORY", "XDG_CACHE_HOME":
        if folder := os.environ.get(variable):
            yield Path(folder, "cobandit")
    with suppress(RuntimeError):  # there is no home
        yield Path.home() / ".cache" / "cobandit"
    with suppress(OSError):  # nor a folder for temporary files
        yield Path(tempfile.gettempdir(), f"cobandit-{os.getuid()}")
