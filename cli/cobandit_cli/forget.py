"""`cobandit campaign forget`."""

import sys
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from cobandit_cli.confirmation import YesOption, confirm_erasing
from cobandit_cli.connection import with_client
from cobandit_cli.failure import fail
from cobandit_cli.job_progress import wait_for_job
from cobandit_cli.terminal import JsonOption, print_json, print_line

if TYPE_CHECKING:
    from cobandit_client import Client

LARGE_SHARE = 0.1  # of the log, which is seldom one visitor's
_PRUNED = "Entries that retention had already removed cannot be found. What they taught can remain."


@with_client
def forget(
    client: "Client",
    name: Annotated[str, typer.Argument(metavar="CAMPAIGN")],
    visitor: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Erase this visitor's events, decisions and merged ids."),
    ] = None,
    task: Annotated[str | None, typer.Option(metavar="NAME", help="The visitor's task.")] = None,
    context: Annotated[
        str | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="Erase every decision with this context value. "
            "It asks first if that is over a tenth of the log.",
        ),
    ] = None,
    decision: Annotated[str | None, typer.Option(metavar="ID", help="Erase this decision.")] = None,
    import_id: Annotated[
        str | None,
        typer.Option("--import", metavar="ID", help="Erase this import of decisions or events."),
    ] = None,
    yes: YesOption = False,
    as_json: JsonOption = False,
) -> None:
    """Erase a visitor, a decision or an import, and what it taught. It fails if nothing matches."""
    if [visitor, context, decision, import_id].count(None) != 3:
        fail("give one of --visitor, --context, --decision and --import")
    if (visitor is None) != (task is None):
        fail("--visitor and --task go together")
    campaign, value = client.get_campaign(name), None if context is None else _value(context)
    if value:
        matching, total = client.count_matches(name, value)
        share = f"{matching:,} of the log's {total:,} entries"
        if matching > LARGE_SHARE * total and not yes:
            confirm_erasing(f"{share} ({matching / total:.0%})")
        elif matching:
            print(f"Erasing {share}.", file=sys.stderr)
        elif not campaign.pruned:  # or the model may know a visitor who has left the log
            _fail_unmatched(context, has_events=campaign.events > 0)
    job = client.forget(
        name,
        task=task,
        visitor=visitor,
        context=value,
        decision_id=decision,
        import_id=import_id,
        wait=0,
    )
    job = wait_for_job(client, name, job)
    if not job.erased:
        _fail_unmatched(context, has_events=campaign.events > 0)
    if as_json:
        print_json(job)
        return
    has_events = campaign.events and not (context or decision)
    what = "the events and the log's entries" if has_events else "the log's entries"
    print_line(f"Erased {job.erased:,} of {what}, and what was learned from them.")
    if campaign.pruned:
        print_line(_PRUNED)
    if context and campaign.events:
        print_line("Events have no context. --task and --visitor erase a visitor's events.")


def _value(context: str) -> dict[str, str]:
    feature, _, value = context.partition("=")
    if not (feature and value):
        fail(f"--context takes NAME=VALUE, such as user=u7, not {context!r}")
    return {feature: value}


def _fail_unmatched(context: str | None, *, has_events: bool) -> NoReturn:
    hint = ""
    if context and context.startswith("context."):
        hint = ": give the name without `context.`"
    elif context and has_events:
        hint = ": for the visitor of events, give --task and --visitor"
    fail(f"no entry in the log{' and no event' * (not context)} matches{hint}")
