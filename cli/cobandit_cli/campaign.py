"""`cobandit campaign`: create, list, show, update and delete."""

from typing import TYPE_CHECKING, Annotated, cast

import typer

from cobandit_cli.campaign_report import campaign_json, print_campaign
from cobandit_cli.confirmation import YesOption, confirm_erasing
from cobandit_cli.connection import connected
from cobandit_cli.failure import fail
from cobandit_cli.setting_flags import FLAGS, with_settings
from cobandit_cli.terminal import JsonOption, print_json, print_table, say

if TYPE_CHECKING:
    from cobandit_client import Campaign, Client, Settings

app = typer.Typer(help="Create, inspect, change and delete campaigns.", no_args_is_help=True)

CampaignArgument = Annotated[str, typer.Argument(metavar="CAMPAIGN")]


@app.command()
@connected
@with_settings
def create(
    settings: "Settings", client: "Client", name: CampaignArgument, as_json: JsonOption = False
) -> None:
    """Create a campaign. No setting is needed."""
    _print(client.create_campaign(name, **settings), as_json)


@app.command("list")
@connected
def list_campaigns(client: "Client", as_json: JsonOption = False) -> None:
    """List the campaigns."""
    campaigns = list(client.list_campaigns())
    if as_json:
        print_json([campaign_json(campaign, with_model=False) for campaign in campaigns])
    elif not campaigns:
        say("There are no campaigns yet. `cobandit campaign create NAME` makes one.")
    else:
        print_table(
            ["Campaign", "Policy", "Phase", "Rank", "Tasks", "Decisions", "Rewards", "Created"],
            map(_row, campaigns),
        )


@app.command()
@connected
def show(client: "Client", name: CampaignArgument, as_json: JsonOption = False) -> None:
    """Explain what a campaign has learned, and whether it pays."""
    _print(client.get_campaign(name), as_json)


@app.command()
@connected
@with_settings
def update(
    settings: "Settings",
    client: "Client",
    name: CampaignArgument,
    reset: Annotated[
        list[str] | None,
        typer.Option(metavar="SETTING", help="Return a setting to its default. May be repeated."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Change the settings marked as live. The server says why any other cannot change."""
    resets = dict.fromkeys(setting.lstrip("-").replace("-", "_") for setting in reset or [])
    if unknown := sorted(resets.keys() - FLAGS.keys()):
        fail(f"there is no setting called {unknown[0]!r}")
    if both := sorted(resets.keys() & settings.keys()):
        fail(f"{both[0]} cannot be both set and reset")
    if not settings and not resets:
        fail("nothing to change: give a setting, or --reset")
    _print(client.update_campaign(name, **cast("Settings", {**settings, **resets})), as_json)


@app.command()
@connected
def delete(
    client: "Client", name: CampaignArgument, yes: YesOption = False, as_json: JsonOption = False
) -> None:
    """Erase a campaign with its tasks, catalogue, log and model."""
    if not yes:
        decisions = client.get_campaign(name).decisions
        confirm_erasing(f"campaign {name!r} and its decisions ({decisions:,})")
    client.delete_campaign(name)
    if as_json:
        print_json({"deleted": name})
    else:
        say(f"Deleted campaign {name}")


def _row(campaign: "Campaign") -> list[object]:
    return [
        campaign.name,
        campaign.settings["policy"],
        campaign.phase,
        campaign.rank,
        campaign.tasks,
        campaign.decisions,
        campaign.rewards,
        campaign.create_time.date(),
    ]


def _print(campaign: "Campaign", as_json: bool) -> None:
    if as_json:
        print_json(campaign_json(campaign, with_model=True))
    else:
        print_campaign(campaign)
