"""The flags that give rules."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from cobandit_cli.failure import fail
from cobandit_cli.flag_groups import Command, with_flags


@contextmanager
def _rules(
    filter_: Annotated[
        str | None,
        typer.Option(
            "--filter", metavar="JSON", help='On features, such as \'{"price": {"$lt": 20}}\'.'
        ),
    ] = None,
    pin: Annotated[
        list[str] | None,
        typer.Option(metavar="SLOT=ID", help="Slots count from 0. May be repeated."),
    ] = None,
    max_per: Annotated[
        list[str] | None,
        typer.Option(metavar="FEATURE=N", help="At most N of one value. May be repeated."),
    ] = None,
    exclude_had: Annotated[
        list[str] | None,
        typer.Option(metavar="KIND", help="Hide what the visitor has had. May be repeated."),
    ] = None,
    exclude: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Hide an action. May be repeated.")
    ] = None,
) -> Iterator[dict[str, Any]]:
    given = {
        "filter": None if filter_ is None else _filter(filter_),
        "pins": pin and dict(_pin(each) for each in pin),
        "max_per": max_per and dict(_cap(each) for each in max_per),
        "exclude_had": exclude_had,
        "exclude": exclude,
    }
    yield {name: value for name, value in given.items() if value is not None}


def with_rule_flags(command: Command) -> Command:
    return with_flags(_rules, command)


def _filter(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        fail(f'--filter is not JSON: {error}. Put it in single quotes, or the shell takes $ and "')


def _pin(text: str) -> tuple[int, str]:
    slot, _, action_id = text.partition("=")
    if not (slot.strip().isdecimal() and action_id):
        fail(f"--pin takes SLOT=ID, such as 0=teapot, not {text!r}")
    return int(slot), action_id


def _cap(text: str) -> tuple[str, int]:
    feature, _, most = text.rpartition("=")
    if not (feature and most.strip().isdecimal()):
        fail(f"--max-per takes FEATURE=N, such as brand=2, not {text!r}")
    return feature, int(most)
