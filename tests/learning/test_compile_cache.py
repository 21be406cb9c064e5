"""Whatever has become of the cache of machine code, a function runs, and is cached anew."""

import errno
import os
import resource
import runpy
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from cobandit_learning import code_cache, compiling

SOURCE = """
from cobandit_learning.compiling import entry_point

@entry_point
def double(x):
    return 2 * x
"""


@pytest.fixture
def start(monkeypatch, tmp_path):
    """Defines the function anew and calls it. Tells whether it came from the cache."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "tiny.py").write_text(SOURCE)

    def start():
        double = runpy.run_path(str(tmp_path / "tiny.py"), run_name=__name__)["double"]
        assert double(21) == 42
        return bool(double.stats.cache_hits)

    return start


def with_a_hole(data):
    """In the machine code, where only running it would tell."""
    at = data.find(b"ELF") + 64
    return data[:at] + bytes(512) + data[at + 512 :]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-9], with_a_hole])
def test_a_damaged_file_is_compiled_again(start, tmp_path, pattern, damage):
    assert (start(), start()) == (False, True)
    [file] = tmp_path.rglob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    assert (start(), start()) == (False, True)


@contextmanager
def files_of_at_most(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("room", [0, 3000], ids=["for nothing", "for the index alone"])
def test_a_disk_without_room_only_costs_time(start, room):
    with files_of_at_most(room):
        assert (start(), start()) == (False, False)
    assert (start(), start()) == (False, True)


@pytest.mark.parametrize("full", ["cache", ""], ids=["the cache's", "every one"])
def test_a_disk_that_fills_during_the_start_caches_nothing_elsewhere(
    start, monkeypatch, tmp_path, full
):
    makedirs = os.makedirs

    def refusing(path, **options):
        if not full or Path(path).is_relative_to(tmp_path / full):
            raise OSError(errno.ENOSPC, "No space left on device")
        makedirs(path, **options)

    monkeypatch.setattr(os, "makedirs", refusing)
    assert not start()
    assert not list(tmp_path.rglob("*.nbc"))


def test_what_is_left_to_others_is_loaded_and_never_compiled(start, monkeypatch):
    monkeypatch.setattr(compiling, "left_to_others", left := threading.Event())
    left.set()
    with pytest.raises(compiling.NotCompiledError):
        start()
    left.clear()
    assert not start()
    left.set()
    assert start()


def test_code_that_came_with_the_install_fills_an_empty_cache(start, monkeypatch, tmp_path):
    assert not start()
    monkeypatch.setattr(
        code_cache, "BUILT_IN", (tmp_path / "cache/cobandit").rename(tmp_path / "in")
    )
    code_cache.cache_folder.cache_clear()
    try:
        assert start()
    finally:
        code_cache.cache_folder.cache_clear()
