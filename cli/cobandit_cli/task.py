"""`cobandit task`: list, show and delete."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from cobandit_cli.campaign import CampaignArgument
from cobandit_cli.campaign_report import print_effects
from cobandit_cli.confirmation import YesOption, confirm_erasing
from cobandit_cli.connection import with_client
from cobandit_cli.terminal import JsonOption, print_json, print_line, print_result, print_table

if TYPE_CHECKING:
    from cobandit_client import Client, FeatureEffects, Task

app = typer.Typer(help="Inspect and delete the tasks of a campaign.", no_args_is_help=True)

TaskArgument = Annotated[str, typer.Argument(metavar="TASK")]

_COLUMNS = {
    "name": "Task",
    "rewards": "Rewards",
    "learned": "Learned",
    "influence": "Influence",
    "create_time": "Created",
}


@app.command("list")
@with_client
def list_tasks(client: "Client", campaign: CampaignArgument, as_json: JsonOption = False) -> None:
    """List the tasks of a campaign."""
    rows = [[getattr(task, field) for field in _COLUMNS] for task in client.list_tasks(campaign)]
    if as_json:
        print_json([dict(zip(_COLUMNS, row, strict=True)) for row in rows])
    elif not rows:
        print_line("There are no tasks yet. A task exists from its first decision or event.")
    else:
        print_table(list(_COLUMNS.values()), rows)


@app.command()
@with_client
def show(
    client: "Client",
    campaign: CampaignArgument,
    name: TaskArgument,
    nearest: Annotated[
        int | None,
        typer.Option(
            min=0,
            metavar="N",
            help="How many similar tasks to list. By default 5, or 0 with a platform's key.",
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Show the features that a task prefers, and the tasks that are most similar to it."""
    if nearest is None:
        nearest = 0 if client.get_caller().role == "platform" else 5
    task = client.get_task(campaign, name, nearest)
    effects = client.get_feature_effects(campaign, name)
    if as_json:
        print_json({**asdict(task), "likes": effects.likes})
    else:
        _print_task(task, effects)


@app.command()
@with_client
def delete(
    client: "Client",
    campaign: CampaignArgument,
    name: TaskArgument,
    yes: YesOption = False,
    as_json: JsonOption = False,
) -> None:
    """Erase a task's events, decisions, catalogue and influence, and take it from its keys."""
    if not yes:
        if any(client.list_actions(campaign, task=name)):  # it may have made no decision yet
            confirm_erasing(f"task {name!r}, its catalogue, and any events and rewards")
        else:
            rewards = client.get_task(campaign, name).rewards
            confirm_erasing(f"task {name!r} with any events, and its rewards ({rewards:,})")
    client.delete_task(campaign, name)
    print_result(f"Deleted task {name}", {"deleted": name}, as_json)


def _print_task(task: "Task", effects: "FeatureEffects") -> None:
    weights = " ".join(f"{weight:+.3g}" for weight in task.weights)
    print_table(
        [],
        [
            ("Task", task.name),
            ("Created", task.create_time),
            ("Rewards", f"{task.rewards:,} accepted, {task.learned:,} learned from"),
            ("Influence", f"{task.influence:.3g} of full weight in the shared model"),
            ("Weights", f"{weights} in model {task.model_version:,}" if weights else "none yet"),
        ],
    )
    print_effects(effects)
    if task.nearest:
        print_line()
        print_table(["Nearest tasks", "Distance"], [(n.task, n.distance) for n in task.nearest])
