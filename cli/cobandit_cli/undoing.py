"""Undoing an import that the server refused, and saying how to undo one that it took."""

import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from cobandit_cli.failure import fail
from cobandit_cli.progress import progress
from cobandit_cli.terminal import print_line

if TYPE_CHECKING:
    from cobandit_client import Client


@contextmanager
def undone_if_refused(client: "Client", campaign: str, import_id: str) -> Iterator[None]:
    from cobandit_client import CobanditError
    from cobandit_files.log_import import RefusedRowError

    try:
        yield
    except RefusedRowError as refusal:
        try:
            with progress("Undoing"):
                client.forget(campaign, import_id=import_id)
        except CobanditError as error:
            fail(f"{refusal}. The import {import_id} could not be undone: {error.message}")
        fail(f"{refusal}. The import was undone")
    except BaseException:
        advice = f"The same command finishes it. This part is the import {import_id}."
        print(f"Stopped part of the way. {advice}", file=sys.stderr)
        raise


def print_undo(campaign: str, import_id: str | None) -> None:
    if import_id:
        undo = shlex.join(["cobandit", "campaign", "forget", campaign, "--import", import_id])
        print_line(f"The import's id is {import_id}. To undo it: {undo}")
