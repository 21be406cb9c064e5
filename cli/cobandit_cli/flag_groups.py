"""Flags that several commands take together. Typer has no way of its own to share them."""

import inspect
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, get_type_hints

import typer

Command = Callable[..., Any]


def shared_flag(name: str, text: str, **more: Any) -> Any:
    """A flag whose environment variable is the same for every command, such as COBANDIT_DB."""
    variable = f"COBANDIT_{name.upper().replace('-', '_')}"
    return typer.Option(f"--{name}", envvar=variable, help=text, **more)


def with_flags(gather: Callable[..., AbstractContextManager[Any]], command: Command) -> Command:
    """Adds the parameters of `gather` to `command` as flags.

    `gather` is called with their values and returns a context manager. What that yields is passed
    as the first parameter of `command`.
    """
    flags = inspect.signature(gather).parameters
    # Commands import these types only for the type checker, to keep start-up quick.
    deferred = {"Client": object, "Settings": object}
    hints = get_type_hints(command, localns=deferred, include_extras=True)
    first, *own = inspect.signature(command).parameters.values()
    parameters = [parameter.replace(annotation=hints[parameter.name]) for parameter in own]
    parameters += [flag.replace(kind=flag.KEYWORD_ONLY) for flag in flags.values()]

    def run(**arguments: Any) -> Any:
        with gather(**{name: arguments.pop(name) for name in flags}) as gathered:
            return command(**{first.name: gathered}, **arguments)

    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    vars(run)["__signature__"] = inspect.Signature(parameters)
    return run
