"""`cobandit recommend`: the list that someone would get now, with a reason for each item."""

import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cobandit_cli.campaign import CampaignArgument
from cobandit_cli.confirmation import ForceOption
from cobandit_cli.connection import with_client
from cobandit_cli.failure import fail
from cobandit_cli.interrupts import interrupted_by_signals
from cobandit_cli.progress import progress
from cobandit_cli.rule_flags import with_rule_flags
from cobandit_cli.rules import print_applied
from cobandit_cli.terminal import JsonOption, print_json, print_result, print_table, printable

if TYPE_CHECKING:
    from cobandit_client import Client, Decision

# With their Arrow types.
COLUMNS = {
    "task": "string",
    "visitor": "string",
    "slot": "int64",
    "action_id": "string",
    "title": "string",
    "reason": "string",
    "expected_reward": "float64",
}
AT_ONCE = 100  # visitors


@with_client
@with_rule_flags
def recommend(
    rules: dict[str, Any],
    client: "Client",
    campaign: CampaignArgument,
    task: Annotated[
        str | None, typer.Option(metavar="NAME", help="The shop or platform that asks.")
    ] = None,
    visitor: Annotated[
        str | None, typer.Option(metavar="ID", help="Whom it is for. By default, a stranger.")
    ] = None,
    viewing: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="A product on the page or in the basket. May be repeated."),
    ] = None,
    slots: Annotated[int, typer.Option(metavar="N", min=1, help="The length of the list.")] = 10,
    all_visitors: Annotated[
        bool,
        typer.Option("--all-visitors", help="Write a list for everyone who has events to --out."),
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Ends in .csv, .jsonl or .parquet.")
    ] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Preview the best list from the catalogue, with reasons. Nothing is logged."""
    from cobandit_client import CATALOGUE

    if all_visitors != (out is not None):
        fail("--all-visitors and --out go together")
    if all_visitors and visitor:
        fail("--all-visitors and --visitor exclude each other")
    options: dict[str, Any] = {"viewing": viewing or (), "slots": slots, "preview": True, **rules}
    if out is not None:
        _write_all(client, campaign, task, options, out, force, as_json)
        return
    if task is None:
        fail("--task is required, unless --all-visitors is given")
    decision = client.select_action(campaign, task, CATALOGUE, visitor=visitor, **options)
    _warn_of_strangers(client, campaign, task, visitor, viewing or ())
    rows = _rows(decision)
    if as_json:
        print_json(rows)
        return
    if rows:
        headings = {"slot": "Slot", "action_id": "Action", "title": "Title", "reason": "Reason"}
        shown = [name for name in headings if name != "title" or any(r[name] for r in rows)]
        print_table([headings[name] for name in shown], [[r[name] for name in shown] for r in rows])
    print_applied(decision.rules, decision.shortfall if decision.rules else "")


def _warn_of_strangers(
    client: "Client", campaign: str, task: str, visitor: str | None, viewing: Sequence[str]
) -> None:
    """A mistyped id gets a stranger's list, which looks like any other."""
    from grpc import StatusCode

    from cobandit_client import CobanditError

    lookups: dict[str, Callable[[], object]] = {
        f"action {id_!r}": partial(client.get_action, campaign, id_, task=task) for id_ in viewing
    }
    if visitor:
        lookups[f"visitor {visitor!r}"] = partial(client.get_visitor, campaign, task, visitor)
    for name, look_up in lookups.items():
        try:
            look_up()
        except CobanditError as error:
            if error.code is not StatusCode.NOT_FOUND:
                raise
            print(printable(f"Nothing is known of the {name}."), file=sys.stderr)


def _write_all(
    client: "Client",
    campaign: str,
    task: str | None,
    options: dict[str, Any],
    out: Path,
    force: bool,
    as_json: bool,
) -> None:
    from cobandit_files.record_writer import write_records

    with interrupted_by_signals() as stop_if_signalled:
        with progress("Finding visitors"):
            found = {(str(e.task), str(e.visitor)) for e in client.export_events(campaign)}
        people = sorted(each for each in found if task in (None, each[0]))
        if not people:
            fail("no visitor has an event" + (f" in the task {task}" if task else ""))
        with progress("Recommending", len(people)) as advance:

            def on_each() -> None:
                stop_if_signalled()
                advance()

            records = _lists(client, campaign, people, options, on_each)
            write_records(out, COLUMNS, records, overwrite=force)
    count = len(people)
    print_result(f"Wrote lists for {count:,} visitors to {out}", {"visitors": count}, as_json)


def _lists(
    client: "Client",
    campaign: str,
    people: Sequence[tuple[str, str]],
    options: dict[str, Any],
    on_each: Callable[[], None],
) -> Iterator[dict[str, Any]]:
    from cobandit_client import CATALOGUE, CobanditError, Request

    for start in range(0, len(people), AT_ONCE):
        some = people[start : start + AT_ONCE]
        requests = [Request(task, CATALOGUE, visitor=visitor, **options) for task, visitor in some]
        for (task, visitor), made in zip(
            some, client.select_actions(campaign, requests), strict=True
        ):
            if isinstance(made, CobanditError):
                raise made
            yield from ({"task": task, "visitor": visitor, **row} for row in _rows(made))
            on_each()


def _rows(decision: "Decision") -> list[dict[str, Any]]:
    names = "action_id", "title", "reason", "expected_reward"
    return [
        {"slot": slot, **{name: getattr(choice, name) for name in names}}
        for slot, choice in enumerate(decision.slots)
    ]
