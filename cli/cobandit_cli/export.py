"""`cobandit export`: a campaign's decisions, events or model, to a file."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from cobandit_cli.campaign import CampaignArgument
from cobandit_cli.confirmation import ForceOption
from cobandit_cli.connection import with_client
from cobandit_cli.failure import fail
from cobandit_cli.interrupts import interrupted_by_signals
from cobandit_cli.progress import progress
from cobandit_cli.terminal import JsonOption, print_result

if TYPE_CHECKING:
    from cobandit_client import Client, Cursor
    from cobandit_files.record_writer import OnWritten

Item = TypeVar("Item")


@with_client
def export(
    client: "Client",
    campaign: CampaignArgument,
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="Ends in .csv, .jsonl or .parquet for the decisions, or .npz for the model.",
        ),
    ],
    events: Annotated[
        bool, typer.Option("--events", help="Write what visitors did, in place of the decisions.")
    ] = False,
    cursor_file: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write only what has become final since this file was last written, and then "
            "rewrite it. If it is missing, begin with all that is final.",
        ),
    ] = None,
    accept_loss: Annotated[
        bool,
        typer.Option(
            "--accept-loss",
            help="Go on from --cursor-file though retention has removed rows that it never gave.",
        ),
    ] = False,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Write the decisions, with their probabilities and rewards, the events or the model."""
    from cobandit_cli.cursor_file import export_with
    from cobandit_files.events.export import write_events
    from cobandit_files.log_export import write_log
    from cobandit_files.model_export import write_model

    is_model = file.suffix.lower() == ".npz" and not events
    if is_model and cursor_file:
        fail("--cursor-file is for decisions and events: a model is always written whole")
    if accept_loss and not cursor_file:
        fail("--accept-loss needs --cursor-file")
    tasks = client.get_campaign(campaign).tasks
    with (
        interrupted_by_signals() as stop_if_signalled,
        progress("Exporting", tasks if is_model else None) as advance,
    ):

        def on_each() -> None:
            stop_if_signalled()
            advance()

        def write(cursor: "Cursor | None" = None, on_written: "OnWritten | None" = None) -> int:
            if events:
                recorded = client.export_events(campaign, cursor=cursor, accept_loss=accept_loss)
                recorded = _with_progress(recorded, on_each)
                return write_events(file, recorded, overwrite=force, on_written=on_written)
            entries = client.export_log(campaign, cursor=cursor, accept_loss=accept_loss)
            entries = _with_progress(entries, on_each)
            return write_log(file, entries, overwrite=force, on_written=on_written)

        if is_model:
            count = write_model(file, client, campaign, on_each, overwrite=force)
        else:
            count = export_with(cursor_file, file, write) if cursor_file else write()
    unit = "tasks" if is_model else "events" if events else "entries"
    print_result(f"Wrote {count:,} {unit} to {file}", {unit: count}, as_json)


def _with_progress(entries: Iterator[Item], on_each: Callable[[], None]) -> Iterator[Item]:
    for entry in entries:
        yield entry
        on_each()
