"""`cobandit db`: backup, restore and move."""

import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cobandit_cli.confirmation import ForceOption
from cobandit_cli.failure import fail
from cobandit_cli.interrupts import interrupted_by_signals
from cobandit_cli.serve import DEFAULT_DB, DbOption
from cobandit_cli.terminal import JsonOption, print_result

if TYPE_CHECKING:
    from cobandit_store.database import Database

app = typer.Typer(help="Back up, restore and move a SQLite database.", no_args_is_help=True)

_KEYS_LOST = (
    "cobandit: the replaced database could not be read, so the keys are those of the backup: "
    "revoke again any that you have revoked since"
)


@app.command()
def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    force: ForceOption = False,
    db: DbOption = DEFAULT_DB,
    as_json: JsonOption = False,
) -> None:
    """Copy a consistent snapshot of the database to FILE. Its server can keep running."""
    from cobandit_files.atomic_write import atomic_write
    from cobandit_store.backup import copy

    database, live = _sqlite(db, file, "pg_dump")
    database.check_exists()
    with interrupted_by_signals(), atomic_write(file, overwrite=force) as draft:
        shutil.copymode(live, draft.name)
        copy(live, Path(draft.name))
    size = file.stat().st_size
    line = f"Backed up {database} to {file} ({size:,} bytes)"
    print_result(line, {"backup": str(file), "bytes": size}, as_json)


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", exists=True, dir_okay=False)],
    force: Annotated[
        bool, typer.Option("--force", help="Replace the database if it exists.")
    ] = False,
    db: DbOption = DEFAULT_DB,
    as_json: JsonOption = False,
) -> None:
    """Restore the database from the backup FILE, and keep its keys. Stop its server first."""
    from cobandit_files.atomic_write import atomic_write
    from cobandit_store.backup import copy_checked, journals, keep_keys
    from cobandit_store.ownership import hand_over

    database, live = _sqlite(db, file, "pg_restore")
    with interrupted_by_signals(), database.held(), atomic_write(live, overwrite=force) as draft:
        if not live.exists():  # it is then as private as its backup
            Path(draft.name).chmod(file.stat().st_mode & 0o666 | 0o600)
        copy_checked(file, Path(draft.name))
        if live.exists() and not keep_keys(live, Path(draft.name)):
            print(_KEYS_LOST, file=sys.stderr)
        hand_over(Path(draft.name), live)
        for journal in journals(live):
            journal.unlink(missing_ok=True)
    print_result(f"Restored {database} from {file}", {"restored": str(database)}, as_json)


@app.command()
def move(
    to: Annotated[str, typer.Option(metavar="URL", help="An empty PostgreSQL database.")],
    db: DbOption = DEFAULT_DB,
    as_json: JsonOption = False,
) -> None:
    """Copy the database to PostgreSQL. A failure copies nothing. Stop its server first."""
    from cobandit_store import transfer
    from cobandit_store.database import Database

    source, target = Database(db), Database(to)
    rows = transfer.move(source, target)
    line = f"Copied {sum(rows.values()):,} rows to {target}. {source} is no longer needed."
    print_result(line, {"rows": rows}, as_json)


def _sqlite(url: str, backup_file: Path, instead: str) -> tuple["Database", Path]:
    from cobandit_store.backup import journals
    from cobandit_store.database import Database

    database = Database(url)
    if database.file is None:
        fail(f"this is for SQLite: with PostgreSQL, use {instead}")
    if backup_file.resolve() in [database.file, *journals(database.file)]:
        fail(f"{backup_file} is the database itself")
    return database, database.file
