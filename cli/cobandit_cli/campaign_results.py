"""`cobandit campaign actions` and `campaign stats`: results by action and over time."""

import math
from dataclasses import asdict
from datetime import tzinfo
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from cobandit_cli.campaign import CampaignArgument
from cobandit_cli.campaign_report import print_effects, print_shadow
from cobandit_cli.connection import with_client
from cobandit_cli.durations import parse_moment, parse_zone
from cobandit_cli.terminal import (
    JsonOption,
    figure,
    interval,
    print_json,
    print_line,
    print_table,
    share,
)

if TYPE_CHECKING:
    from cobandit_client import Client, Hour, Statistics

TaskOption = Annotated[
    str, typer.Option(metavar="TASK", help="Show only this task's data.", show_default=False)
]
_USUAL_ROWS = 30


@with_client
def actions(
    client: "Client",
    name: CampaignArgument,
    task: TaskOption = "",
    sort: Annotated[
        Literal["shown", "share", "reward", "id"],
        typer.Option(help="The column to sort by, highest first."),
    ] = "shown",
    limit: Annotated[
        int | None,
        typer.Option(
            min=0,
            metavar="N",
            help=f"How many to list, or 0 for all. By default {_USUAL_ROWS}, or all with --json.",
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """List the actions: how often each was shown, and what it earned."""
    most = (0 if as_json else _USUAL_ROWS) if limit is None else limit
    every = client.list_action_results(name, task, sort=sort)
    results = list(islice(every, most or None))
    if as_json:
        print_json(results)
    elif not results:
        print_line("No action with an id has been shown yet.")
    else:
        print_table(
            [
                "Action",
                "Shown",
                "Recent share",
                "Outcomes",
                "Mean reward",
                "95% interval",
                "Model's estimate",
            ],
            [
                (
                    r.action_id,
                    r.shown,
                    share(r.share),
                    r.outcomes,
                    r.mean_reward,
                    interval(r.lower, r.upper),
                    r.estimate,
                )
                for r in results
            ],
        )
        if next(every, None):
            print_line("There are more: --limit 0 lists all.")


@with_client
def stats(
    client: "Client",
    name: CampaignArgument,
    task: TaskOption = "",
    by: Annotated[
        Literal["minute", "hour", "day", "week"],
        typer.Option(help="The length of a row. Minutes are kept for two days."),
    ] = "hour",
    since: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Such as 2026-01-31, 2026-01-31T12:00, or 7d for a week ago."
        ),
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="The end, likewise.")] = None,
    time_zone: Annotated[
        str, typer.Option(metavar="NAME", help="Of all times and days, such as Europe/Berlin.")
    ] = "UTC",
    hours: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="How many of the latest rows: 24, or all of --since."
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Show reward and lift over time, the features that matter, and calibration."""
    zone = parse_zone("--time-zone", time_zone)
    statistics = client.get_statistics(
        name,
        task,
        hours=hours or (None if since else 24),
        start_time=parse_moment("--since", since, zone) if since else None,
        end_time=parse_moment("--until", until, zone) if until else None,
        step=by,
        time_zone=time_zone,
    )
    effects = client.get_feature_effects(name, task)
    if as_json:
        print_json({**asdict(statistics), **asdict(effects)})
        return
    if not statistics.hours:
        print_line(f"There are no decisions {'in that time' if since or until else 'yet'}.")
        return
    print_table(
        [
            by.title(),
            "Shown",
            "Outcomes",
            "Mean reward",
            "95% interval",
            "Regret",
            "Lift so far",
            "95% interval",
        ],
        [_step(each, by, zone) for each in statistics.hours],
    )
    if effects.importance:
        print_line()
        print_table(
            ["Feature", "Importance"], [(e.name, share(e.effect)) for e in effects.importance]
        )
    print_effects(effects)
    _print_calibration(statistics)
    print_shadow(statistics.shadow)


def _step(hour: "Hour", by: str, zone: tzinfo) -> list[object]:
    form = "%Y-%m-%d" if by in ("day", "week") else "%Y-%m-%d %H:%M %Z"
    row: list[object] = [f"{hour.start_time.astimezone(zone):{form}}", hour.shown, hour.outcomes]
    row += [hour.mean_reward, interval(hour.lower, hour.upper), hour.estimated_regret]
    if (lift := hour.lift) is None:
        return [*row, None, None]
    ends = interval(lift.lower, lift.upper, "+") if math.isfinite(lift.lower) else None
    return [*row, figure(lift.policy_mean - lift.holdout_mean, "+"), ends]


def _print_calibration(statistics: "Statistics") -> None:
    if statistics.calibration:
        print_line()
        print_table(
            ["Expected chance", "Outcomes", "Expected", "Clicked", "95% interval"],
            [
                (
                    interval(b.lowest, b.highest),
                    b.outcomes,
                    b.expected_reward,
                    b.mean_reward,
                    interval(b.lower, b.upper),
                )
                for b in statistics.calibration
            ],
        )
