"""Gets the models' machine code: from the cache, or from processes that compile it side by side.

Run as a module, it is one of those. It ends with its parent, which holds its standard input.
"""

import gc
import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path

from cobandit_learning import code_cache, precompiling
from cobandit_learning.compiling import NotCompiledError as NotCompiledError
from cobandit_learning.compiling import left_to_others

log = logging.getLogger(__name__)

POLL = 0.2  # seconds
REST = 0.5  # of the time that the first loops took, until calls have the others
LONGEST_WAIT = 8.0  # seconds that a call should wait for those: the clients' deadline is 10

Compilers = Sequence[subprocess.Popen[bytes]]

_prepared = threading.Event()


def is_under_way() -> bool:
    """Meanwhile, work that needs a loop which is still missing raises NotCompiledError."""
    return left_to_others.is_set()


def prepare(*, may_leave_some: bool = False) -> None:
    """Returns when no call would wait for the compiler, or with `may_leave_some` not for long."""
    if _prepared.is_set():
        return
    _prepared.set()
    left_to_others.set()
    # If the first loops are there, nothing tells how long the others will take.
    is_cold = not _loads(precompiling.compile_first_loops)
    if not is_cold and _loads(precompiling.compile_hot_loops):
        left_to_others.clear()
        return
    log.info("compiling the models for this processor; later starts are quick")
    started, compilers = time.monotonic(), list(map(_start, range(len(precompiling.LANES))))
    if may_leave_some and is_cold and _wait_for_the_first_loops(compilers):
        log.info("the default policy is compiled; a call that needs more waits a few seconds")
        threading.Thread(target=_finish, args=(compilers, started), daemon=True).start()
    else:
        _finish(compilers, started)
        precompiling.compile_hot_loops()  # which does here what they could not cache


def _loads(exercise: Callable[[], None]) -> bool:
    with suppress(NotCompiledError):
        exercise()
        return True
    return False


def _start(lane: int) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, str(lane)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        process_group=0,  # out of reach of Ctrl-C
    )


def _wait_for_the_first_loops(compilers: Compilers) -> bool:
    """On a slow machine, for some of the rest too. Tells whether any is left."""
    started = time.monotonic()

    def wait_until(is_done: Callable[[], bool]) -> bool:
        while any(each.poll() is None for each in compilers):
            if is_done():
                return True
            time.sleep(POLL)
        return False

    wait_until(lambda: _loads(precompiling.compile_first_loops))
    end = time.monotonic() + REST * (time.monotonic() - started) - LONGEST_WAIT
    return wait_until(lambda: time.monotonic() >= end)


def _finish(compilers: Compilers, started: float) -> None:
    for each in compilers:
        each.wait()
        each.communicate()  # closes its pipe
    left_to_others.clear()
    log.info("compiling took %.0f s", time.monotonic() - started)


def _follow_the_parent() -> None:
    os.read(0, 1)
    os._exit(1)


def _compile(lane: int) -> None:
    threading.Thread(target=_follow_the_parent, daemon=True).start()
    gc.disable()  # the compiler keeps nearly all that it makes
    # Servers that start at once take turns, so all but the first only load.
    folder = code_cache.cache_folder(Path(precompiling.__file__).parent)
    with code_cache.locked(folder / f"lane-{lane}") if folder else nullcontext():
        for exercise in precompiling.LANES[lane]:
            exercise()
    os._exit(0)  # as freeing it all takes long


if __name__ == "__main__":
    _compile(int(sys.argv[1]))
