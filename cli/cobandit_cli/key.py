"""`cobandit key`: create, list and revoke. They work on the database, so they need no key."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from cobandit_cli.failure import fail
from cobandit_cli.serve import DEFAULT_DB, DbOption
from cobandit_cli.terminal import (
    JsonOption,
    print_json,
    print_line,
    print_result,
    print_table,
    printable,
)

if TYPE_CHECKING:
    from cobandit_store.api_keys import KeyRow
    from cobandit_store.connection import Connection

app = typer.Typer(help="Create, list and revoke API keys.", no_args_is_help=True)


@app.command()
def create(
    name: Annotated[str, typer.Argument(metavar="NAME", help="Who will use the key.")],
    role: Annotated[
        Literal["operator", "read-only", "platform", "browser"],
        typer.Option(help="What the key may call. Only a browser's is fit for a web page."),
    ],
    campaign: Annotated[
        str | None, typer.Option(metavar="NAME", help="The campaign of a platform or a browser.")
    ] = None,
    task: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A task that it may use, or a prefix as in 'eu-*'. Repeatable.",
        ),
    ] = None,
    rate: Annotated[
        float | None,
        typer.Option(metavar="N", help="The key's limit of calls a second, on each replica."),
    ] = None,
    db: DbOption = DEFAULT_DB,
    as_json: JsonOption = False,
) -> None:
    """Create a key and print it, only this once. Once any key exists, every call needs one."""
    from cobandit_server.keys import Role, new_key
    from cobandit_store import api_keys

    secret, key = new_key(name, Role(role), campaign, task or [], rate)
    with _transaction(db, may_be_new=True) as connection:
        api_keys.insert(connection, key)
    if as_json:
        print_json({"key": secret} | _facts(key))
    else:
        print(secret)


@app.command("list")
def list_keys(db: DbOption = DEFAULT_DB, as_json: JsonOption = False) -> None:
    """List the keys, including revoked ones, without their secrets."""
    from cobandit_store import api_keys

    with _transaction(db) as connection:
        keys = [_facts(key) for key in api_keys.every(connection)]
    if as_json:
        print_json(keys)
    elif not keys:
        print_line("There are no keys yet, so the server takes calls from anyone who can reach it.")
    else:
        rows = [(key | {"tasks": ", ".join(key["tasks"])}).values() for key in keys]
        print_table(
            ["Id", "Name", "Role", "Campaign", "Tasks", "Rate", "Created", "Revoked"],
            [[value or "-" for value in row] for row in rows],
        )


@app.command()
def revoke(
    key_id: Annotated[str, typer.Argument(metavar="ID", help="The id from `cobandit key list`.")],
    db: DbOption = DEFAULT_DB,
    as_json: JsonOption = False,
) -> None:
    """Revoke a key for good, on every replica."""
    from cobandit_store import api_keys

    with _transaction(db) as connection:
        if not (key_id.isprintable() and api_keys.revoke(connection, key_id, time.time())):
            # The text is left out, as it may be the secret itself.
            fail("no key has this id: `cobandit key list` shows the ids")
    print_result(f"Revoked key {key_id}", {"revoked": key_id}, as_json)


@contextmanager
def _transaction(url: str, *, may_be_new: bool = False) -> Iterator["Connection"]:
    from cobandit_store import migrations, ownership
    from cobandit_store.database import Database

    database = Database(url)
    if not may_be_new:
        database.check_exists()
    is_new = database.file and not database.file.exists()
    migrations.upgrade(database)
    if is_new and database.file:
        ownership.hand_over(database.file, database.file.parent)
        # After a mistyped --db, the operator would think that the real server needs keys now.
        print(printable(f"cobandit: made a new database at {database}"), file=sys.stderr)
    with database.explained(), closing(database.connect()) as connection, connection.transaction():
        yield connection


def _facts(key: "KeyRow") -> dict[str, Any]:
    from cobandit_server.keys import DEFAULT_RATE

    return {
        "id": key.id,
        "name": key.name,
        "role": key.role,
        "campaign": key.campaign,
        "tasks": json.loads(key.tasks),
        "rate": key.rate or DEFAULT_RATE,
        "create_time": datetime.fromtimestamp(key.created_at, UTC),
        "revoke_time": key.revoked_at and datetime.fromtimestamp(key.revoked_at, UTC),
    }
