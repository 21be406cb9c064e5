"""`cobandit catalogue`: load, list and retire."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cobandit_cli import file_options as flags
from cobandit_cli.campaign import CampaignArgument
from cobandit_cli.connection import connected
from cobandit_cli.failure import fail
from cobandit_cli.progress import progress
from cobandit_cli.terminal import JsonOption, print_json, print_table, say

if TYPE_CHECKING:
    from cobandit_client import Client

app = typer.Typer(help="Load, list and retire the actions of a campaign.", no_args_is_help=True)

TaskOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="This task's own catalogue, and not the shared one."),
]


@app.command()
@connected
def load(
    client: "Client",
    campaign: CampaignArgument,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="An action and its features on each row.")
    ],
    task: TaskOption = None,
    column: flags.ColumnOption = None,
    kind: flags.KindOption = None,
    encoding: flags.EncodingOption = None,
    delimiter: flags.DelimiterOption = None,
    decimal: flags.DecimalOption = None,
    as_json: JsonOption = False,
) -> None:
    """Add the actions in a file, or replace those with the same ids."""
    from cobandit_client import Candidate, CobanditError
    from cobandit_files.batches import batches, count_values
    from cobandit_files.items import action_features, open_items

    options = flags.file_options(column, kind, encoding, delimiter, decimal)
    dimension = client.get_campaign(campaign).settings.get("dimension")
    table = open_items(file, options, companion=False)
    flags.check_kinds(options, [table])
    actions = [Candidate(*item) for item in action_features(table, dimension).items()]
    loaded = 0
    with progress("Loading", len(actions)) as advance:
        for batch in batches(actions, lambda action: count_values(action.features)):
            try:
                client.put_actions(campaign, batch, task)
            except CobanditError as error:
                fail(f"{file}: stopped after {loaded:,} actions: {error.message}")
            loaded += len(batch)
            advance(len(batch))
    if as_json:
        print_json({"loaded": loaded})
    else:
        flags.show_columns([table])
        say(f"Loaded {loaded:,} actions.")


@app.command("list")
@connected
def list_actions(
    client: "Client",
    campaign: CampaignArgument,
    task: TaskOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the live actions, with their features."""
    actions = list(client.list_actions(campaign, task))
    if as_json:
        print_json(actions)
    elif not actions:
        say("There are no actions. `cobandit catalogue load` adds them from a file.")
    else:
        rows = [(action.action_id, _summary(action.features)) for action in actions]
        print_table(["Action", "Features"], rows)


@app.command()
@connected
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
    if as_json:
        print_json({"retired": retired})
    else:
        say(f"Retired {', '.join(retired)}")


def _summary(features: object) -> str:
    text = "" if features is None else json.dumps(features, ensure_ascii=False, default=list)
    return text if len(text) <= 100 else f"{text[:97]}..."
