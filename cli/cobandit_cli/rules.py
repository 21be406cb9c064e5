"""`cobandit rules`: set, show and clear, and `cobandit campaign history`."""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cobandit_cli.campaign import CampaignArgument
from cobandit_cli.connection import with_client
from cobandit_cli.failure import fail
from cobandit_cli.rule_flags import with_rule_flags
from cobandit_cli.terminal import JsonOption, print_json, print_line, print_table

if TYPE_CHECKING:
    from cobandit_client import AppliedRule, Client, Rules

app = typer.Typer(help="Save rules that every list must meet.", no_args_is_help=True)

TaskOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="This task's own, instead of those of all tasks.")
]


@app.command("set")
@with_client
@with_rule_flags
def set_rules(
    given: dict[str, Any],
    client: "Client",
    campaign: CampaignArgument,
    task: TaskOption = None,
    as_json: JsonOption = False,
) -> None:
    """Replace each kind of rule that is given, from the next list on. The other kinds stay."""
    if not given:
        fail("nothing to set: give a rule, such as --filter")
    client.set_rules(campaign, replace(client.get_rules(campaign, task), **given), task)
    _print(client.get_rules(campaign, task), as_json)


@app.command()
@with_client
def show(
    client: "Client",
    campaign: CampaignArgument,
    task: TaskOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show the saved rules."""
    _print(client.get_rules(campaign, task), as_json)


@app.command()
@with_client
def clear(
    client: "Client",
    campaign: CampaignArgument,
    kinds: Annotated[
        list[str] | None,
        typer.Argument(metavar="[RULE]...", help="Such as pins or filter. By default all."),
    ] = None,
    task: TaskOption = None,
    as_json: JsonOption = False,
) -> None:
    """Remove saved rules. `campaign history --json` still has them."""
    from cobandit_client import Rules

    saved = asdict(client.get_rules(campaign, task))
    going = {kind.replace("-", "_") for kind in kinds or saved}
    if unknown := going - saved.keys():
        fail(f"{min(unknown)!r} is not one of {', '.join(saved)}")
    left = Rules(**{name: value for name, value in saved.items() if name not in going})
    client.set_rules(campaign, left, task)
    _print(left, as_json)


@with_client
def history(
    client: "Client",
    campaign: CampaignArgument,
    task: Annotated[
        str | None, typer.Option(metavar="NAME", help="Leave out other tasks' rules.")
    ] = None,
    limit: Annotated[int, typer.Option(min=1, metavar="N", help="How many to list.")] = 30,
    as_json: JsonOption = False,
) -> None:
    """List the latest changes of settings and rules."""
    changes = list(islice(client.list_changes(campaign, task), limit))
    if as_json:
        print_json(changes)
    else:
        rows = [(each.time, each.task or "all", each.key or None, each.summary) for each in changes]
        print_table(["Time", "Task", "Key", "Change"], rows)


def print_applied(rules: Sequence["AppliedRule"], shortfall: str) -> None:
    if rules:
        print_line()
        rows = [(each.rule, each.source or None, each.text or None, each.effect) for each in rules]
        print_table(["Rule", "From", "Given", "Effect"], rows)
    if shortfall:
        print_line()
        print_line(f"{shortfall}.")


def _print(rules: "Rules", as_json: bool) -> None:
    if as_json:
        print_json(rules)
    elif given := {name: value for name, value in asdict(rules).items() if value}:
        print_table([], [(name, json.dumps(v, ensure_ascii=False)) for name, v in given.items()])
    else:
        print_line("There are no saved rules. `cobandit rules set` saves some.")
