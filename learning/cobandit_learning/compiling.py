"""Compiles the hot loops with numba, unless an earlier start or another process has."""

import inspect
import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import typeof_impl

from cobandit_learning import code_cache

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger(__name__)

# While this is set, code is only loaded. What the cache lacks raises NotCompiledError.
left_to_others = threading.Event()
# Taken before a folder's lock, or two threads could each hold one of that and numba's own.
_one_thread = threading.RLock()


class NotCompiledError(BaseException):
    """Says nothing of the arguments, so no handler of bad data may take it for its own."""


def compiled(function: Function) -> Function:
    """For one that only compiled functions call. Inlined, it counts no references to its arrays."""
    return cast(Function, _Inlined(function))


def entry_point(function: Function) -> Function:
    """For one that Python calls. It is kept on disk, with all that it calls."""
    source = Path(inspect.getfile(function))
    if folder := code_cache.cache_folder(source.parent):
        config: Any = numba.config
        usual, config.CACHE_DIR = config.CACHE_DIR, str(folder / source.stem / function.__name__)
        try:
            dispatcher = _jit(function, cache=True)
            # On a full disk numba looks elsewhere, where it would miss changes to the sources.
            if (own := Path(dispatcher.stats.cache_path)).is_relative_to(folder):
                dispatcher.compile = partial(_load_or_compile, dispatcher.compile, own)
                return cast(Function, dispatcher)
        except RuntimeError:  # it found no place at all
            pass
        finally:
            config.CACHE_DIR = usual
    _warn_once("no folder for it can be written")
    return cast(Function, _jit(function))


def _jit(function: Callable[..., Any], **options: bool) -> Any:
    # No fastmath, so that replicas on unlike processors round alike.
    own: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    own |= options
    dispatcher: Any = numba.njit(function, **own)
    compile_ = dispatcher.compile
    # numba would compile it again for each constant that it is called with.
    dispatcher.compile = lambda types: compile_(tuple(map(numba.types.unliteral, types)))
    return dispatcher


class _Inlined:
    """Compiled callers get it without a wrapper for Python, which is dear. Tests get another."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.dispatcher = _jit(function, forceinline=True, no_cpython_wrapper=True)

    def __call__(self, *arguments: object) -> Any:
        return self._wrapped(*arguments)

    @cached_property
    def _wrapped(self) -> Any:
        return _jit(self.function)


typeof_impl.register(_Inlined, lambda inlined, context: typeof_impl(inlined.dispatcher, context))


class _Refusing(event.Listener):
    def on_start(self, _: object) -> None:
        raise NotCompiledError

    def on_end(self, _: object) -> None:
        pass


def _load_or_compile(compile_: Callable[[Any], Any], folder: Path, signature: Any) -> Any:
    """numba runs whatever it finds in `folder`, and fails the call if it cannot write there."""
    with _one_thread:
        with suppress(BlockingIOError, NotCompiledError), code_cache.locked(folder, to_read=True):
            if code_cache.is_intact(folder):
                with event.install_listener("numba:compile", _Refusing()):
                    return compile_(signature)
        if left_to_others.is_set():
            raise NotCompiledError
        with code_cache.locked(folder):
            if not code_cache.is_intact(folder):
                code_cache.clear(folder)
            try:
                machine_code = compile_(signature)
                code_cache.seal(folder)
            except OSError as error:
                _warn_once(error.strerror)
                return compile_(signature)  # which is in memory by now
            return machine_code


@cache
def _warn_once(cause: str) -> None:
    log.warning("compiled code cannot be cached, so the next start will be slow too: %s", cause)
