"""`cobandit catalogue`: load, list, export and retire."""

import json
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cobandit_cli.campaign import CampaignArgument
from cobandit_cli.confirmation import ForceOption, YesOption, confirm_losing
from cobandit_cli.connection import with_client
from cobandit_cli.failure import fail
from cobandit_cli.file_flags import DateOrderOption, SkipBadRowsOption, check_kinds, with_file_flags
from cobandit_cli.file_report import print_columns, report_bad_rows
from cobandit_cli.progress import progress
from cobandit_cli.terminal import JsonOption, print_json, print_line, print_result, print_table
from cobandit_files import FileOptions

if TYPE_CHECKING:
    from cobandit_client import Candidate, Client
    from cobandit_files.catalogue_change import CatalogueChange

app = typer.Typer(help="Load, list, export and retire a campaign's actions.", no_args_is_help=True)

TaskOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Use this task's own catalogue instead of the shared one."),
]


@app.command()
@with_client
@with_file_flags
def load(
    options: FileOptions,
    client: "Client",
    campaign: CampaignArgument,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A file with an action's features on each row.")
    ],
    task: TaskOption = None,
    merge: Annotated[
        bool,
        typer.Option(
            "--merge", help="Keep an action's stored features that the file does not have."
        ),
    ] = False,
    sync: Annotated[
        bool, typer.Option("--sync", help="Retire the actions that are not in the file.")
    ] = False,
    keep_variants: Annotated[
        bool,
        typer.Option("--keep-variants", help="Load each variant of a product as an action too."),
    ] = False,
    date_order: DateOrderOption = None,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Show how the file is read, and count what would change."),
    ] = False,
    skip_bad_rows: SkipBadRowsOption = False,
    yes: YesOption = False,
    as_json: JsonOption = False,
) -> None:
    """Add the actions in a file, or replace those with the same ids."""
    from cobandit_files.bad_rows import BadRows
    from cobandit_files.catalogue_change import CatalogueChange
    from cobandit_files.catalogue_export import read_catalogue
    from cobandit_files.errors import notice
    from cobandit_files.items import ITEM_ROLES, actions_of, open_items
    from cobandit_files.records import open_records

    settings = client.get_campaign(campaign).settings
    dimension = settings.get("dimension")
    if merge and dimension:
        fail("--merge needs named features, and this campaign takes whole vectors")
    if sync and skip_bad_rows:
        fail("--sync would retire the actions of the rows that --skip-bad-rows leaves out")
    records, table = open_records(file, options, ITEM_ROLES), None
    listed = None if options.columns or options.kinds else read_catalogue(records, dimension)
    if listed is None:
        options = replace(options, date_order=date_order)
        table = open_items(
            file, options, companion=False, records=records, keep_variants=keep_variants
        )
        check_kinds(options, [table])
        listed = actions_of(table, dimension, bad_rows := BadRows(table))
        bad_rows.report_and_check(skip=skip_bad_rows, any_good=bool(listed))
    columns = dimension or settings.get("max_dimension") or 1
    final = table is None or "action" in options.columns
    change = CatalogueChange(
        client, campaign, task, listed, columns=columns, merge=merge, sync=sync, ids_are_final=final
    )
    if change.renamed:
        notice(
            file,
            f"{len(change.renamed):,} actions keep the ids that their orders gave them, such as "
            f"{change.renamed[0]!r}. For one action for each product, load this file into a new "
            "campaign before the orders",
        )
    try:
        change.check()
    except ValueError as error:
        fail(f"{file}: {error}. Nothing was changed")
    counts = {name: len(getattr(change, name)) for name in ("added", "changed", "retired")}
    skipped = report_bad_rows(bad_rows, dry_run=dry_run) if table else {}
    if not dry_run:
        if 2 * (retired := len(change.retired)) > change.size_before and not yes:
            confirm_losing(f"--sync would retire {retired:,} of the {change.size_before:,} actions")
        _apply(change, file)
    if as_json:
        report = {"checked" if dry_run else "loaded": len(listed), **skipped}
        print_json(report | counts if dry_run or merge or sync else report)
        return
    if table:
        print_columns([table], whole=dry_run)
    else:
        print_line("It is an export, so its features are taken as they stand.")
    now = datetime.now(UTC)
    if waiting := sum((each.available_from or now) > now for each in listed.values()):
        print_line(f"{waiting:,} actions are not available yet.")
    if over := sum((each.available_until or now) < now for each in listed.values()):
        print_line(f"{over:,} actions are no longer available.")
    changes = ", ".join(f"{count:,} {name}" for name, count in counts.items())
    if dry_run:
        print_line(f"Checked {len(listed):,} actions, and sent none. There would be {changes}.")
    else:
        print_line(f"Loaded {len(listed):,} actions: {changes}.")


def _apply(change: "CatalogueChange", file: Path) -> None:
    from cobandit_client import CobanditError

    try:
        with progress("Loading", len(change.added) + len(change.changed)) as advance:
            change.apply(advance)
    except CobanditError as error:
        try:
            change.undo()
        except CobanditError:
            fail(f"{file}: {error.message}. Part may be loaded: the same command finishes it")
        fail(f"{file}: {error.message}. The catalogue is as it was")


@app.command()
@with_client
def export(
    client: "Client",
    campaign: CampaignArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A .csv, .jsonl or .parquet file.")],
    task: TaskOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Write the live actions to a file that `load` reads back unchanged."""
    from cobandit_files.catalogue_export import write_catalogue

    actions = list(client.list_actions(campaign, task))
    write_catalogue(file, actions, overwrite=force)
    print_result(f"Wrote {len(actions):,} actions to {file}.", {"exported": len(actions)}, as_json)


@app.command("list")
@with_client
def list_actions(
    client: "Client",
    campaign: CampaignArgument,
    task: TaskOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the live actions, with their features."""
    actions = list(client.list_actions(campaign, task))
    if as_json:
        print_json([_as_json(action) for action in actions])
    elif not actions:
        print_line("There are no actions. `cobandit catalogue load` adds them from a file.")
    else:
        rows = [
            (each.action_id, each.available_from, each.available_until, _summary(each.features))
            for each in actions
        ]
        if any(row[1] or row[2] for row in rows):
            print_table(["Action", "Available from", "Until", "Features"], rows)
        else:
            print_table(["Action", "Features"], [row[::3] for row in rows])


@app.command()
@with_client
def retire(
    client: "Client",
    campaign: CampaignArgument,
    action_ids: Annotated[list[str], typer.Argument(metavar="ACTION...")],
    task: TaskOption = None,
    as_json: JsonOption = False,
) -> None:
    """Stop offering actions. Loading one again brings it back."""
    retired = list(dict.fromkeys(action_ids))
    live = {action.action_id for action in client.list_actions(campaign, task)}
    if unknown := [action_id for action_id in retired if action_id not in live]:
        fail(f"the catalogue has no live action {unknown[0]!r}, so none was retired")
    client.retire_actions(campaign, retired, task)
    print_result(f"Retired {', '.join(retired)}", {"retired": retired}, as_json)


def _as_json(action: "Candidate") -> dict[str, object]:
    times = {"available_from": action.available_from, "available_until": action.available_until}
    own = {"action_id": action.action_id, "features": action.features}
    return own | {name: time for name, time in times.items() if time}


def _summary(features: object) -> str:
    text = "" if features is None else json.dumps(features, ensure_ascii=False, default=list)
    return text if len(text) <= 100 else f"{text[:97]}..."
