"""The page of commands, from their --help."""

import inspect
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from cobandit_cli.main import command_line
from tools.reference.markdown import code, codes

_SHARED_BY = 10  # a flag that this many commands have is described once
_SHORT = 40  # characters: a shorter meaning is quicker to read again than to look up


class Parameter(NamedTuple):
    usage: str
    meaning: str


class Command(NamedTuple):
    usage: str
    name: str
    meaning: str
    parameters: list[Parameter]


def blocks() -> Iterator[str]:
    commands = list(_commands(command_line(), "cobandit"))
    uses = Counter(parameter for command in commands for parameter in command.parameters)
    shared = [each for each, count in uses.items() if count >= _SHARED_BY and each.usage[0] == "-"]
    yield "# Commands"
    yield (
        "Every flag also reads an environment variable, and the flag wins. Unless another is named "
        "here, the variable is `COBANDIT_`, the command and the flag, as in "
        "`COBANDIT_CAMPAIGN_CREATE_HALF_LIFE`. "
        "See also [commands in scripts](../guides/other-languages.md#commands-in-scripts)."
    )
    yield ", ".join(_link(each.name) for each in commands)
    yield "## Shared flags"
    yield _table(shared)
    described = dict.fromkeys(shared, "[shared flags](#shared-flags)")
    for command in commands:
        yield f"## {code(command.name)}"
        yield f"```text\n{command.usage}\n```"
        yield command.meaning
        yield _table([each for each in command.parameters if each not in described])
        again = defaultdict(list)
        for each in command.parameters:
            if each in described:
                again[described[each]].append(each.usage.split()[0])
            elif each.usage[0] == "-" and len(each.meaning) > _SHORT:
                described[each] = _link(command.name)
        yield " ".join(f"From {where}: {codes(names)}." for where, names in again.items())


def _commands(command: Any, name: str) -> Iterator[Command]:
    if hasattr(command, "commands"):
        for word, inner in command.commands.items():
            yield from _commands(inner, f"{name} {word}")
        return
    context = command.context_class(command)
    usage = " ".join([name, *command.collect_usage_pieces(context)])
    records = filter(None, (parameter.get_help_record(context) for parameter in command.params))
    parameters = [Parameter(*record) for record in records if record[1] not in ("", "[required]")]
    yield Command(usage, name, inspect.cleandoc(command.help), parameters)


def _table(parameters: list[Parameter]) -> str:
    return "\n".join(f"- {code(usage)}: {text.replace('<', '&lt;')}" for usage, text in parameters)


def _link(name: str) -> str:
    return f"[{code(name.removeprefix('cobandit '))}](#{name.replace(' ', '-')})"
