"""`cobandit evaluate`: what other policies would have earned on a log."""

import math
from collections.abc import Mapping
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cobandit_cli import evaluation_report
from cobandit_cli.connection import with_client
from cobandit_cli.evaluate_events import evaluate_events
from cobandit_cli.failure import fail
from cobandit_cli.log_flags import LogFlags, with_log_flags
from cobandit_cli.progress import progress
from cobandit_cli.terminal import JsonOption, print_json

if TYPE_CHECKING:
    from cobandit_client import Client
    from cobandit_evaluation.log import Log
    from cobandit_files.log_file import LogFile


@with_client
@with_log_flags
def evaluate(
    flags: LogFlags,
    client: "Client",
    campaign: Annotated[
        str | None, typer.Argument(metavar="[CAMPAIGN]", help="Evaluate on this campaign's log.")
    ] = None,
    file: Annotated[
        Path | None,
        typer.Option(
            "--log", metavar="FILE", help="Evaluate on a file instead. This needs no server."
        ),
    ] = None,
    events: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Replay a file of orders, events or ratings instead, and compare cobandit with "
            "best sellers and repeats. This needs no server.",
        ),
    ] = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="P",
            help="A policy's name, random, first, best or always:ACTION_ID. May be repeated.",
        ),
    ] = None,
    assume_uniform: Annotated[
        bool,
        typer.Option(
            "--assume-uniform",
            help="Treat a row without a probability as a uniformly random choice.",
        ),
    ] = False,
    default_reward: Annotated[
        float | None, typer.Option(metavar="X", help="The reward of a row that has none.")
    ] = None,
    since: Annotated[
        datetime | None,
        typer.Option(
            metavar="TIME",
            help="Score only the rows from this UTC time on. Earlier ones are still learned from.",
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save a plot of the estimates over time.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Estimate what other policies would have earned on past decisions, or on a shop's orders."""
    from cobandit_evaluation import evaluation, replay
    from cobandit_evaluation.log import Log
    from cobandit_simulator.plot import check_plot

    if [campaign, file, events].count(None) != 2:
        fail("give either a campaign or --log FILE or --events FILE")
    if plot:
        check_plot(plot)
    if events:
        of_logs = {
            "--policy": policy,
            "--assume-uniform": assume_uniform,
            "--default-reward": default_reward is not None,
            "--since": since,
            "--context": flags.context,
            "--first-slot": flags.first_slot is not None,
        }
        for flag in filter(of_logs.get, of_logs):
            fail(f"{flag} is for a log of decisions, and not for --events")
        evaluate_events(events, flags, plot, as_json)
        return
    if campaign and (flags.items or flags.task or flags.context):
        fail("--items, --task and --context say how to read a file, and need --log")
    if not abs(default_reward or 0) < 1e50:
        fail("--default-reward must be finite")
    for name in policy or ():
        replay.check_name(name)
    settings: dict[str, Any] = {}
    items: Mapping[str, Any] = {}
    settled = None
    if file:
        source, items, _ = flags.open(file, {"default_reward": default_reward}, evaluating=True)
        default_reward = source.default_reward
        if source.dimension:
            settings["dimension"] = source.dimension
    elif campaign is not None:
        described = client.get_campaign(campaign)
        settings, settled = dict(described.settings), described.settled_time
    if default_reward is not None:
        if "default_reward" in settings:
            fail("the campaign has a default reward of its own, so leave out --default-reward")
        settings |= {"default_reward": default_reward, "ignore_silence": False}
    log = Log(
        items,
        default_reward,
        assume_uniform,
        settled=settled,
        since=since.replace(tzinfo=UTC).timestamp() if since else -math.inf,
        catalogue=lambda owner: client.list_actions(str(campaign), task=owner or None),
    )
    with closing(log):
        _read_file(source, log) if file else _read_campaign(client, str(campaign), log)
        with progress("Evaluating", log.facts.rows) as advance:
            found = evaluation.evaluate(log, policy or (), settings, advance)
    if plot:
        from cobandit_evaluation.plot import plot as draw

        draw(plot, file.name if file else str(campaign), found.points, timed=log.facts.timed > 0)
    if as_json:
        print_json(evaluation_report.as_json(found, log.facts))
    else:
        evaluation_report.print_evaluation(found, plot)


def _read_file(source: "LogFile", log: "Log") -> None:
    with progress("Reading", source.table.size) as advance:
        for entries in source.read_all():
            for entry, weight in zip(entries, entries.weights, strict=True):
                log.add(entry, weight)
            advance(len(entries.block))
    log.facts.left_out.update({f"marked as {why}": n for why, n in source.skipped.items()})


def _read_campaign(client: "Client", name: str, log: "Log") -> None:
    with progress("Reading", client.get_campaign(name).decisions) as advance:
        for entry in client.export_log(name, with_candidates=True):
            log.add(entry)
            advance(not entry.slot)
