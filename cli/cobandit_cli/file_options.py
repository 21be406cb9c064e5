"""The flags that say how to read a file, for every command that reads one."""

import sys
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from cobandit_cli.terminal import print_table
from cobandit_files import DateOrder, DecimalMark, FileOptions, Kind
from cobandit_files.bad_rows import BadRows
from cobandit_files.records import ungrouped
from cobandit_files.roles import USUAL_NAMES, plain
from cobandit_files.table import Table

_PANEL = "Reading files"
_MOST_SHOWN = 30

ItemsOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="An action and its features on each row.")
]
TaskOption = Annotated[str | None, typer.Option(metavar="NAME", help="The task of every row.")]
ContextOption = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="A column about the visitor, or several, as in 'user_*'."),
]
SkipBadRowsOption = Annotated[
    bool,
    typer.Option("--skip-bad-rows", help="Take the other rows, and write the bad ones to a file."),
]
FirstSlotOption = Annotated[
    int | None,
    typer.Option(
        min=0, max=1, metavar="N", help="The top slot's number in the file.", rich_help_panel=_PANEL
    ),
]
SheetOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Of a workbook; else the first.", rich_help_panel=_PANEL),
]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="ROLE=NAME",
        envvar="COBANDIT_COLUMN",
        help="The column for a role, such as action=sku.",
        rich_help_panel=_PANEL,
    ),
]
KindOption = Annotated[
    list[str] | None,
    typer.Option(
        "--kind",
        metavar="NAME=KIND",
        envvar="COBANDIT_KIND",
        help=f"How to read a feature's column: {', '.join(Kind)}.",
        rich_help_panel=_PANEL,
    ),
]
EncodingOption = Annotated[
    str | None,
    typer.Option(
        "--encoding",
        envvar="COBANDIT_ENCODING",
        help="Of a file without a byte-order mark, such as cp1251.",
        rich_help_panel=_PANEL,
    ),
]
DelimiterOption = Annotated[
    str | None,
    typer.Option(
        "--delimiter",
        envvar="COBANDIT_DELIMITER",
        help="What parts the fields, such as ';' or 'tab'.",
        rich_help_panel=_PANEL,
    ),
]
DecimalOption = Annotated[
    DecimalMark | None,
    typer.Option(
        "--decimal", envvar="COBANDIT_DECIMAL", help="The decimal mark.", rich_help_panel=_PANEL
    ),
]
DateOrderOption = Annotated[
    DateOrder | None,
    typer.Option(
        "--date-order",
        envvar="COBANDIT_DATE_ORDER",
        help="Whether 01/02/2024 has the day or the month first.",
        rich_help_panel=_PANEL,
    ),
]


def file_options(
    column: list[str] | None,
    kind: list[str] | None,
    encoding: str | None,
    delimiter: str | None,
    decimal: DecimalMark | None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
) -> FileOptions:
    """The flags' values, checked."""
    columns = {}
    for pair in column or []:
        role, _, name = pair.partition("=")
        _check(pair, name, role, USUAL_NAMES, "--column", "ROLE=NAME")
        columns[role] = name
    kinds = {}
    for pair in kind or []:
        name, _, word = pair.rpartition("=")
        _check(pair, name, word, list(Kind), "--kind", "NAME=KIND")
        kinds[name] = Kind(word)
    if delimiter in ('"', "\n", "\r"):
        raise typer.BadParameter(f"{delimiter!r} cannot part fields", param_hint="--delimiter")
    delimiter = "\t" if delimiter in ("tab", r"\t") else delimiter
    return FileOptions(columns, kinds, encoding, delimiter, decimal, date_order, sheet)


def _check(pair: str, name: str, word: str, words: Collection[str], flag: str, form: str) -> None:
    if not name or word not in words:
        cause = f"{pair!r} is not {form} with one of {', '.join(words)}"
        raise typer.BadParameter(cause, param_hint=flag)


def check_kinds(options: FileOptions, tables: Sequence[Table]) -> None:
    """A misspelt name would otherwise change nothing, in silence."""
    names = [name for table in tables for name in table.columns]
    known = {plain(name) for name in names} | {plain(ungrouped(name)[1]) for name in names}
    for name in options.kinds:
        if plain(name) not in known:
            raise typer.BadParameter(f"there is no column {name!r}", param_hint="--kind")


def set_aside(bad_rows: BadRows, *, dry_run: bool) -> dict[str, Any]:
    """Writes the bad rows to a file, and returns what a report says of them."""
    if not bad_rows.lines:
        return {}
    path = None if dry_run else bad_rows.write()
    where = f", and are in {path} to be mended" if path else ""
    print(f"{len(bad_rows.lines):,} bad rows are skipped{where}.", file=sys.stderr)
    return {"bad_rows": len(bad_rows.lines), "bad_rows_file": path and str(path)}


def show_columns(tables: Sequence[Table], context: Collection[str] = ()) -> None:
    """Prints what each column was taken to be."""
    rows = []
    for table in tables:
        rows += [(column, role) for role, column in table.roles.items()]
        for column, (name, kind, _) in table.features.items():
            rows.append((column, f"{'context' if column in context else 'feature'} {name}: {kind}"))
    if len(rows) > _MOST_SHOWN:
        rows[_MOST_SHOWN:] = [("...", f"and {len(rows) - _MOST_SHOWN:,} more")]
    print_table(["Column", "Read as"], rows)
