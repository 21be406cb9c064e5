"""Compiles the hot loops with numba, and keeps the machine code for the next start."""

import inspect
import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from hashlib import blake2b
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger(__name__)


def compiled(function: Function) -> Function:
    """For one that only compiled functions call. Inlined, it counts no references to its arrays."""
    return _jit(function, cache=False, inline=True)


def entry_point(function: Function) -> Function:
    """For one that Python calls. It is kept on disk, with all that it calls."""
    source = Path(inspect.getfile(function))
    if folder := cache_folder(source.parent):
        config: Any = numba.config
        usual, config.CACHE_DIR = config.CACHE_DIR, str(folder / source.stem / function.__name__)
        try:
            dispatcher: Any = _jit(function, cache=True)
            # On a full disk numba looks elsewhere, where it would miss changes to the sources.
            if (own := Path(dispatcher.stats.cache_path)).is_relative_to(folder):
                dispatcher.compile = partial(_load_or_compile, dispatcher.compile, own)
                return cast(Function, dispatcher)
        except RuntimeError:  # it found no place at all
            pass
        finally:
            config.CACHE_DIR = usual
    return _jit(function, cache=False)


def _load_or_compile(compile_: Callable[[Any], Any], folder: Path, signature: Any) -> Any:
    """numba runs whatever it finds in `folder`, and fails the call if it cannot write there."""
    if not _is_intact(folder):
        for path in _cached_files(folder):
            path.unlink(missing_ok=True)
    try:
        machine_code = compile_(signature)
        _checksum_file(folder).touch()
    except OSError as error:
        _warn_once(error.strerror)
        return compile_(signature)  # which is in memory by now
    return machine_code


def _is_intact(folder: Path) -> bool:
    try:
        return _checksum_file(folder).exists()
    except OSError:
        return False


def _checksum_file(folder: Path) -> Path:
    """The checksum is its name, so that it is never written in part."""
    return folder / f"{_digest(_cached_files(folder))}.checksum"


def _cached_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.nb[ic]"))


def _digest(files: list[Path]) -> str:
    content = b"".join(path.name.encode() + path.read_bytes() for path in files)
    return blake2b(content, digest_size=8).hexdigest()


@cache
def _warn_once(cause: str) -> None:
    log.warning("compiled code cannot be cached, so the next start will be slow too: %s", cause)


def _jit(function: Function, *, cache: bool, inline: bool = False) -> Function:
    # No fastmath, so that replicas on unlike processors round alike.
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "forceinline": inline}
    return cast(Function, numba.njit(function, cache=cache, **options))


@cache
def cache_folder(package: Path) -> Path | None:
    """Outside the install, which may be read-only. None if no place will do.

    Its name is a digest of all sources in the `package` folder, as numba misses a change to a
    function in another file. So a compiled function may only call those in its own folder.
    """
    digest = _digest([Path(__file__), *sorted(package.glob("*.py"))])
    for root in _cache_roots():
        with suppress(OSError):
            root.mkdir(0o700, parents=True, exist_ok=True)
            # What is found there gets run, so nobody else may be able to write it.
            if root.stat().st_uid == os.getuid() and not root.stat().st_mode & 0o022:
                (root / digest).mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=root / digest).close()
                return root / digest
    return None


def _cache_roots() -> Iterator[Path]:
    for variable in "NUMBA_CACHE_DIR", "CACHE_DIRECTORY", "XDG_CACHE_HOME":
        if folder := os.environ.get(variable):
            yield Path(folder, "cobandit")
    with suppress(RuntimeError):  # there is no home
        yield Path.home() / ".cache" / "cobandit"
    with suppress(OSError):  # nor a folder for temporary files
        yield Path(tempfile.gettempdir(), f"cobandit-{os.getuid()}")
