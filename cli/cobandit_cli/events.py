"""`cobandit events import`: learn from a shop's orders, event log or ratings."""

import sys
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from uuid import uuid4

import typer

from cobandit_cli.campaign import CampaignArgument
from cobandit_cli.connection import with_client
from cobandit_cli.file_flags import (
    DateOrderOption,
    DryRunOption,
    SkipBadRowsOption,
    SourceOption,
    check_name,
    with_file_flags,
)
from cobandit_cli.file_report import print_columns, report_bad_rows
from cobandit_cli.progress import progress
from cobandit_cli.terminal import JsonOption, print_json, print_line
from cobandit_cli.undoing import print_undo, undone_if_refused
from cobandit_files import FileOptions

if TYPE_CHECKING:
    from cobandit_client import Campaign, Client
    from cobandit_files.events import EventFile

app = typer.Typer(help="Bring in what visitors did.", no_args_is_help=True)


@app.command("import")
@with_client
@with_file_flags
def import_events(
    options: FileOptions,
    client: "Client",
    campaign: CampaignArgument,
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="Order lines, events or ratings, as CSV, Excel, JSON or Parquet."
        ),
    ],
    task: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The shop or platform, unless a column names it."),
    ] = None,
    event: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="The kind of event where the file names none. By default, purchase.",
        ),
    ] = None,
    add_products: Annotated[
        bool, typer.Option(help="Add the products that the catalogue has never had to it.")
    ] = True,
    source: SourceOption = "",
    date_order: DateOrderOption = None,
    dry_run: DryRunOption = False,
    skip_bad_rows: SkipBadRowsOption = False,
    as_json: JsonOption = False,
) -> None:
    """Learn from orders, events or ratings. Importing a file again adds only what is new.

    The campaign is created if it does not exist.
    """
    from cobandit_files.events import EventFile, open_events
    from cobandit_files.events.lines import READERS
    from cobandit_files.events.stocking import Stocking

    check_name("--task", task)
    check_name("--event", event)
    existing = _find(client, campaign)
    with progress("Reading"):
        table = open_events(file, replace(options, date_order=date_order), has_task=bool(task))
    with progress("Checking", table.size) as advance:
        events = EventFile(
            table, task, event, source=source, skip_bad_rows=skip_bad_rows, advance=advance
        )
    with closing(events):
        stocking = Stocking(client, existing, events)
        report: dict[str, Any] = {
            "events": events.size,
            "kinds": events.kinds,
            "visitors": events.visitors,
            "skipped": events.skipped,
            "products_renamed": len(stocking.renamed),
            "products_missing": len(stocking.missing) + stocking.no_room,
        }
        report |= report_bad_rows(events.bad_rows, dry_run=dry_run)
        if not as_json:
            print_columns([table], readers=READERS, whole=dry_run)
            _print_reading(report)
        if not dry_run:
            if existing is None:
                client.create_campaign(campaign)
                print(f"Created the campaign {campaign}.", file=sys.stderr if as_json else None)
            report["created"] = existing is None
            report |= _send(client, campaign, events, stocking.renamed)
            with progress("Adding products"):
                report["products_added"] = stocking.add(campaign) if add_products else 0
            with progress("Learning"):
                client.refresh(campaign)
    if as_json:
        print_json(report)
    elif dry_run:
        _print_check(report, campaign if existing is None else None)
    else:
        _print_import(report, campaign)


def _find(client: "Client", campaign: str) -> "Campaign | None":
    from grpc import StatusCode

    from cobandit_client import CobanditError

    try:
        return client.get_campaign(campaign)
    except CobanditError as error:
        if error.code is not StatusCode.NOT_FOUND:
            raise
        return None


def _send(
    client: "Client", campaign: str, events: "EventFile", renamed: dict[str, str]
) -> dict[str, Any]:
    from cobandit_files.events.sending import send_events

    import_id = uuid4().hex[:12]
    with undone_if_refused(client, campaign, import_id), progress("Importing", events.size) as step:
        counts = send_events(client, campaign, events, renamed, import_id, step)
    return {**asdict(counts), "import_id": import_id if counts.counted else None}


def _print_reading(report: dict[str, Any]) -> None:
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in list(report["kinds"].items())[:12])
    print_line(f"Read {report['events']:,} events of {report['visitors']:,} visitors: {kinds}.")
    for reason, count in report["skipped"].items():
        print_line(f"Skipped {count:,} lines with {reason}.")
    if renamed := report["products_renamed"]:
        print_line(
            f"The catalogue has {renamed:,} of the products under other ids, which are used."
        )


def _print_check(report: dict[str, Any], missing_campaign: str | None) -> None:
    if missing_campaign:
        print_line(f"The campaign {missing_campaign} would be created.")
    if missing := report["products_missing"]:
        print_line(f"{missing:,} of the products are not in the catalogue.")
    print_line(f"Checked {report['events']:,} events, and sent none.")


def _print_import(report: dict[str, Any], campaign: str) -> None:
    if added := report["products_added"]:
        print_line(f"Added {added:,} products to the catalogue.")
    if left := report["products_missing"] - added:
        print_line(f"{left:,} products stay out of the catalogue. Their events still teach.")
    print_line(
        f"Imported {report['counted']:,} of {report['events']:,} events; "
        f"{report['already_counted']:,} were there already."
    )
    print_undo(campaign, report["import_id"])
