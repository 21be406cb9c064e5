"""`cobandit export`: a campaign's decisions, events or model, to a file."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from cobandit_cli.campaign import CampaignArgument
from cobandit_cli.confirmation import ForceOption
from cobandit_cli.connection import with_client
from cobandit_cli.interrupts import interrupted_by_signals
from cobandit_cli.progress import progress
from cobandit_cli.terminal import JsonOption, print_result

if TYPE_CHECKING:
    from cobandit_client import Client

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
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Write the decisions, with their probabilities and rewards, the events or the model."""
    from cobandit_files.events.export import write_events
    from cobandit_files.log_export import write_log
    from cobandit_files.model_export import write_model

    tasks = client.get_campaign(campaign).tasks
    is_model = file.suffix.lower() == ".npz" and not events
    with (
        interrupted_by_signals() as stop_if_signalled,
        progress("Exporting", tasks if is_model else None) as advance,
    ):

        def on_each() -> None:
            stop_if_signalled()
            advance()

        if is_model:
            unit, count = "tasks", write_model(file, client, campaign, on_each, overwrite=force)
        elif events:
            recorded = _with_progress(client.export_events(campaign), on_each)
            unit, count = "events", write_events(file, recorded, overwrite=force)
        else:
            entries = _with_progress(client.export_log(campaign), on_each)
            unit, count = "entries", write_log(file, entries, overwrite=force)
    print_result(f"Wrote {count:,} {unit} to {file}", {unit: count}, as_json)


def _with_progress(entries: Iterator[Item], on_each: Callable[[], None]) -> Iterator[Item]:
    for entry in entries:
        yield entry
        on_each()
