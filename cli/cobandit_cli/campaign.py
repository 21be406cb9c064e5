"""`cobandit campaign`: create, list, show, update, rebuild, forget and delete."""

from typing import TYPE_CHECKING, Annotated, cast

import typer

from cobandit_cli.campaign_report import campaign_json, print_campaign, print_shadow
from cobandit_cli.confirmation import YesOption, confirm_erasing, confirm_losing
from cobandit_cli.connection import with_client
from cobandit_cli.failure import fail
from cobandit_cli.forget import forget
from cobandit_cli.job_progress import wait_for_job
from cobandit_cli.setting_flags import FLAGS, with_settings
from cobandit_cli.terminal import JsonOption, print_json, print_line, print_result, print_table

if TYPE_CHECKING:
    from cobandit_client import Campaign, Client, Settings

app = typer.Typer(help="Create, inspect, change and delete campaigns.", no_args_is_help=True)

CampaignArgument = Annotated[str, typer.Argument(metavar="CAMPAIGN")]
ResetOption = Annotated[
    list[str] | None,
    typer.Option(metavar="SETTING", help="Return a setting to its default. May be repeated."),
]


@app.command()
@with_client
@with_settings
def create(
    settings: "Settings", client: "Client", name: CampaignArgument, as_json: JsonOption = False
) -> None:
    """Create a campaign. It needs no settings."""
    _print(client.create_campaign(name, **settings), as_json)


@app.command("list")
@with_client
def list_campaigns(client: "Client", as_json: JsonOption = False) -> None:
    """List the campaigns."""
    campaigns = list(client.list_campaigns())
    if as_json:
        print_json([campaign_json(campaign, with_model=False) for campaign in campaigns])
    elif not campaigns:
        print_line("There are no campaigns yet. `cobandit campaign create NAME` makes one.")
    else:
        print_table(
            ["Campaign", "Policy", "Phase", "Rank", "Tasks", "Decisions", "Rewards", "Created"],
            map(_row, campaigns),
        )


@app.command()
@with_client
def show(client: "Client", name: CampaignArgument, as_json: JsonOption = False) -> None:
    """Show a campaign's settings, what it has learned, and its lift over the holdout."""
    campaign = client.get_campaign(name)
    shadow = (
        client.get_statistics(name, hours=1).shadow if campaign.settings.get("shadow") else None
    )
    if as_json:
        print_json(campaign_json(campaign, with_model=True) | {"shadow": shadow})
    else:
        print_campaign(campaign)
        print_shadow(shadow)


@app.command()
@with_client
@with_settings
def update(
    settings: "Settings",
    client: "Client",
    name: CampaignArgument,
    reset: ResetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Change the settings that are marked Live. `rebuild` changes the others."""
    if not (changes := _changes(settings, reset)):
        fail("nothing to change: give a setting, or --reset")
    _print(client.update_campaign(name, **changes), as_json)


@app.command()
@with_client
@with_settings
def rebuild(
    settings: "Settings",
    client: "Client",
    name: CampaignArgument,
    reset: ResetOption = None,
    yes: YesOption = False,
    as_json: JsonOption = False,
) -> None:
    """Change any setting, and learn again from the log. The campaign keeps serving meanwhile."""
    changes, pruned = _changes(settings, reset), client.get_campaign(name).pruned
    if pruned and not yes:
        confirm_losing(
            f"retention has removed {pruned:,} entries from the log. "
            "A rebuild learns only from the rest, and all that those taught is lost"
        )
    job = client.rebuild_campaign(name, accept_loss=yes or pruned > 0, wait=0, **changes)
    wait_for_job(client, name, job)
    _print(client.get_campaign(name), as_json)


app.command()(forget)


@app.command()
@with_client
def delete(
    client: "Client", name: CampaignArgument, yes: YesOption = False, as_json: JsonOption = False
) -> None:
    """Erase a campaign with its tasks, catalogue, events, log and model, and revoke its keys."""
    if not yes:
        campaign = client.get_campaign(name)
        events = f" and events ({campaign.events:,})" if campaign.events else ""
        confirm_erasing(f"campaign {name!r} and its decisions ({campaign.decisions:,}){events}")
    client.delete_campaign(name)
    print_result(f"Deleted campaign {name}", {"deleted": name}, as_json)


def _changes(settings: "Settings", reset: list[str] | None) -> "Settings":
    resets = dict.fromkeys(setting.lstrip("-").replace("-", "_") for setting in reset or [])
    if unknown := sorted(resets.keys() - FLAGS.keys()):
        fail(f"there is no setting called {unknown[0]!r}")
    if both := sorted(resets.keys() & settings.keys()):
        fail(f"{both[0]} cannot be both set and reset")
    return cast("Settings", {**settings, **resets})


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
