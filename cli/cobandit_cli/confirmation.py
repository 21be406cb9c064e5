"""Asks for confirmation before something is erased."""

import sys
from typing import Annotated

import typer

from cobandit_cli.failure import fail
from cobandit_cli.terminal import printable

ForceOption = Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")]
YesOption = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask for confirmation.")]


def confirm_losing(loss: str) -> None:
    if not sys.stdin.isatty():
        fail(f"{loss}: add --yes to go ahead")
    if not typer.confirm(printable(f"{loss[0].upper()}{loss[1:]}. Go ahead?"), err=True):
        fail("nothing was changed")


def confirm_erasing(what: str) -> None:
    if not sys.stdin.isatty():
        fail(f"this would erase {what}: add --yes to go ahead")
    if not typer.confirm(printable(f"Erase {what}?"), err=True):
        fail("nothing was erased")
