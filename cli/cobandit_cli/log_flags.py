"""The flags that say how to read a log of past decisions, for `import` and `evaluate`."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from cobandit_cli.failure import fail
from cobandit_cli.file_flags import DateOrderOption, check_kinds, with_file_flags
from cobandit_cli.flag_groups import Command, with_flags
from cobandit_cli.progress import progress
from cobandit_files import FileOptions
from cobandit_files.items import action_features, open_companion
from cobandit_files.table import Table

if TYPE_CHECKING:
    from cobandit_client import Settings
    from cobandit_files.log_file import LogFile


class OpenedLog(NamedTuple):
    log: "LogFile"
    items: Mapping[str, Any]  # features by action id, from --items
    tables: list[Table]


@dataclass(frozen=True, slots=True)
class LogFlags:
    options: FileOptions
    items: Path | None
    task: str | None
    context: Sequence[str]
    first_slot: int | None

    def open(self, file: Path, settings: "Settings", *, evaluating: bool = False) -> OpenedLog:
        from cobandit_files.log_file import LogFile

        with progress("Reading"):
            log = LogFile(
                file,
                self.options,
                settings,
                self.task,
                self.context,
                evaluating=evaluating,
                first_slot=self.first_slot,
            )
            tables = [log.table]
            items: Mapping[str, Any] = {}
            if self.items:
                tables.append(open_companion(self.items, self.options))
                items = action_features(tables[1], log.dimension)
        check_kinds(self.options, tables)
        return OpenedLog(log, items, tables)


@with_file_flags
def _log_flags(
    options: FileOptions,
    items: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A second file with an action's features on each row."),
    ] = None,
    task: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The task of every row, if the log has no such column."),
    ] = None,
    context: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A column that describes the visitor, or a pattern such as 'user_*'. "
            "May be repeated.",
        ),
    ] = None,
    first_slot: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=1,
            metavar="N",
            help="The top slot's number in the file. By default 1 if that is the lowest, else 0.",
        ),
    ] = None,
    date_order: DateOrderOption = None,
) -> nullcontext[LogFlags]:
    if task == "":
        fail("--task must not be empty")
    options = replace(options, date_order=date_order)
    return nullcontext(LogFlags(options, items, task, context or (), first_slot))


def with_log_flags(command: Command) -> Command:
    """Gives a command these flags in place of its first parameter, a `LogFlags`."""
    return with_flags(_log_flags, command)
