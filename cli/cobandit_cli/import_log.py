"""`cobandit import`: warm-start a campaign from past decisions."""

import shlex
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cobandit_cli.campaign import CampaignArgument
from cobandit_cli.connection import with_client
from cobandit_cli.failure import fail
from cobandit_cli.file_flags import DryRunOption, SkipBadRowsOption, SourceOption
from cobandit_cli.file_report import print_columns, report_bad_rows
from cobandit_cli.log_flags import LogFlags, OpenedLog, with_log_flags
from cobandit_cli.progress import progress
from cobandit_cli.terminal import JsonOption, print_json, print_line
from cobandit_cli.undoing import print_undo, undone_if_refused

if TYPE_CHECKING:
    from cobandit_client import Client


@with_client
@with_log_flags
def import_log(
    flags: LogFlags,
    client: "Client",
    campaign: CampaignArgument,
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A CSV, Excel, JSON, Parquet or Vowpal Wabbit log."),
    ],
    source: SourceOption = "",
    dry_run: DryRunOption = False,
    skip_bad_rows: SkipBadRowsOption = False,
    as_json: JsonOption = False,
) -> None:
    """Learn from a file of past decisions. Importing it again adds only the missing rows."""
    from cobandit.limits import NAME_BYTES
    from cobandit.namespaces import CONTROL
    from cobandit_files.log_import import LogImport

    task = flags.task
    if "/" in source:
        fail("--source must not hold '/'")
    if CONTROL.search(f"{task}{source}") or len((task or "").encode()) > NAME_BYTES:
        fail(f"--task and --source must be one line of text, of at most {NAME_BYTES} bytes")
    log, items, tables = _open(flags, client, campaign, file)
    if not flags.items and not log.is_export:
        with progress("Reading the catalogue"):
            items = {
                action.action_id: action.features
                for owner in dict.fromkeys([None, task])
                for action in client.list_actions(campaign, owner)
            }
    job = LogImport(log, items, source)
    with progress("Checking", log.table.size) as advance:
        earlier = job.earlier_imports(client, campaign)
        size = job.check(advance, skip_bad_rows=skip_bad_rows, earlier=earlier)
    report: dict[str, Any] = {"entries": size, "skipped": log.skipped}
    report |= report_bad_rows(job.bad_rows, dry_run=dry_run)
    if report.get("bad_rows_file") and log.click_rows:
        print(
            "Mend them in the whole file, which has their clicks, and import that again.",
            file=sys.stderr,
        )
    elif report.get("bad_rows_file") and "slot" in log.table.roles:
        print(f"Import those with --first-slot {log.first_slot}.", file=sys.stderr)
    if not as_json:
        print_columns(tables, log.context, whole=dry_run)
        if log.is_export:
            print_line("It is an export, so its features and context are taken as they stand.")
        if items and not flags.items:
            print_line("The actions also get their features in the campaign's catalogue.")
    if not dry_run:
        with undone_if_refused(client, campaign, job.id):
            with progress("Importing", size) as advance:
                report |= asdict(job.send(client, campaign, advance))
            with progress("Fitting"):
                client.refresh(campaign)
        report["import_id"] = job.id if report["counted"] else None
        report["phase"] = client.get_campaign(campaign).phase
    if as_json:
        print_json(report)
    else:
        _print_report(report)
        print_undo(campaign, report.get("import_id"))


def _open(flags: LogFlags, client: "Client", campaign: str, file: Path) -> OpenedLog:
    from cobandit_client import CobanditError
    from cobandit_files import FileError
    from cobandit_files.events import holds_events

    try:
        return flags.open(file, client.get_campaign(campaign).settings)
    except (FileError, CobanditError) as error:
        if "reward" in flags.options.columns or not holds_events(file, flags.options):
            raise
        task = ["--task", flags.task or "NAME"]
        command = shlex.join(["cobandit", "events", "import", campaign, str(file), *task])
        cause = error.message if isinstance(error, CobanditError) else error
        fail(f"{cause}. The file seems to hold what visitors did, which this reads: {command}")


def _print_report(report: dict[str, Any]) -> None:
    for reason, count in report["skipped"].items():
        print_line(f"Skipped {count:,} that teach nothing: {reason}.")
    if "counted" not in report:
        print_line(f"Checked {report['entries']:,} entries, and sent none.")
        return
    print_line(
        f"Imported {report['counted']:,} of {report['entries']:,} entries; "
        f"{report['already_counted']:,} were in the log already. Phase: {report['phase']}."
    )
