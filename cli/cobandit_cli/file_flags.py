"""The flags that say how to read a file, for every command that reads one."""

from collections.abc import Collection, Sequence
from contextlib import nullcontext
from typing import Annotated

import typer

from cobandit.limits import NAME_BYTES
from cobandit.namespaces import CONTROL
from cobandit_cli.failure import fail
from cobandit_cli.flag_groups import Command, shared_flag, with_flags
from cobandit_files import DateOrder, DecimalMark, FileOptions, Kind
from cobandit_files.column_roles import USUAL_NAMES, normalised_name
from cobandit_files.events.names import CHOOSABLE, SYNONYMS
from cobandit_files.records import split_group
from cobandit_files.table import Table

DryRunOption = Annotated[
    bool,
    typer.Option("--dry-run", help="Check the file and show how it is read, but send nothing."),
]
SkipBadRowsOption = Annotated[
    bool,
    typer.Option(
        "--skip-bad-rows", help="Take the good rows, and write the bad ones to a file beside FILE."
    ),
]
SourceOption = Annotated[
    str,
    typer.Option(
        metavar="NAME",
        help="Where the file comes from. Equal rows from different sources all count.",
    ),
]
DateOrderOption = Annotated[
    DateOrder | None,
    shared_flag("date-order", "Whether 01/02/2024 has the day or the month first."),
]
_ROLES = list(dict.fromkeys([*USUAL_NAMES, *CHOOSABLE]))


def _file_options(
    column: Annotated[
        list[str] | None,
        shared_flag(
            "column",
            f"The column that holds a role, as in action=sku. The roles: {', '.join(_ROLES)}.",
            metavar="ROLE=NAME",
        ),
    ] = None,
    kind: Annotated[
        list[str] | None,
        shared_flag(
            "kind", f"How to read a feature's column: {', '.join(Kind)}.", metavar="NAME=KIND"
        ),
    ] = None,
    encoding: Annotated[
        str | None,
        shared_flag(
            "encoding", "The text encoding, such as cp1251. A byte-order mark overrides it."
        ),
    ] = None,
    delimiter: Annotated[
        str | None, shared_flag("delimiter", "The field separator, such as ';' or 'tab'.")
    ] = None,
    decimal: Annotated[
        DecimalMark | None, shared_flag("decimal", "Whether numbers are written as 1.5 or 1,5.")
    ] = None,
    sheet: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The workbook's sheet to read. By default, the first."),
    ] = None,
) -> nullcontext[FileOptions]:
    columns = {}
    for pair in column or []:
        role, _, name = pair.partition("=")
        _check(pair, name, SYNONYMS.get(role, role), _ROLES, "--column", "ROLE=NAME")
        columns[role] = name
    kinds = {}
    for pair in kind or []:
        name, _, word = pair.rpartition("=")
        _check(pair, name, word, list(Kind), "--kind", "NAME=KIND")
        kinds[name] = Kind(word)
    if delimiter in ('"', "\n", "\r"):
        raise typer.BadParameter(f"{delimiter!r} cannot separate fields", param_hint="--delimiter")
    delimiter = "\t" if delimiter in ("tab", r"\t") else delimiter
    return nullcontext(FileOptions(columns, kinds, encoding, delimiter, decimal, sheet=sheet))


def with_file_flags(command: Command) -> Command:
    """Gives a command these flags in place of its first parameter, a `FileOptions`."""
    return with_flags(_file_options, command)


def _check(pair: str, name: str, word: str, words: Collection[str], flag: str, form: str) -> None:
    if not name or word not in words:
        cause = f"{pair!r} is not {form} with one of {', '.join(words)}"
        raise typer.BadParameter(cause, param_hint=flag)


def check_name(flag: str, name: str | None) -> None:
    if name is not None and (CONTROL.search(name) or not 0 < len(name.encode()) <= NAME_BYTES):
        fail(f"{flag} must be one line of text, of 1 to {NAME_BYTES} bytes")


def check_kinds(options: FileOptions, tables: Sequence[Table]) -> None:
    """A misspelt name would otherwise change nothing, in silence."""
    names = [name for table in tables for name in table.columns]
    known = {normalised_name(name) for name in names} | {
        normalised_name(split_group(name)[1]) for name in names
    }
    for name in options.kinds:
        if normalised_name(name) not in known:
            raise typer.BadParameter(f"there is no column {name!r}", param_hint="--kind")
