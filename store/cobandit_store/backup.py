"""Copies of a SQLite database. PostgreSQL has pg_dump."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import URL

from cobandit_store import migrations
from cobandit_store.database import Database
from cobandit_store.errors import SetupError
from cobandit_store.tables import api_keys

_KEY_COLUMNS = ", ".join(api_keys.c.keys())
_KEEP_KEY = (
    f"INSERT INTO api_keys ({_KEY_COLUMNS}) VALUES ({', '.join('?' * len(api_keys.c))}) "
    "ON CONFLICT (id) DO UPDATE "
    "SET tasks = excluded.tasks, revoked_at = coalesce(revoked_at, excluded.revoked_at)"
)


def copy(source: Path, empty: Path) -> None:
    """One moment of `source`, which a server may be writing to. Erased rows leave no trace."""
    with _reading(source) as db:
        db.execute("VACUUM INTO ?", [str(empty)])


def copy_checked(source: Path, empty: Path) -> None:
    """As `copy`, if `source` is sound, and brought to this release's format."""
    with _reading(source) as db:
        (verdict,) = db.execute("PRAGMA integrity_check(1)").fetchone()
    if verdict != "ok":
        raise SetupError(f"{source} is corrupt: {verdict}")
    copy(source, empty)
    draft = Database(URL.create("sqlite", database=str(empty)))
    try:
        migrations.upgrade(draft)
    except SetupError as error:
        raise SetupError(str(error).replace(str(draft), str(source))) from None


def keep_keys(replaced: Path, restored: Path) -> bool:
    """False if the replaced database is too damaged to say which keys it had.

    A restore would otherwise bring revoked keys back, or let anyone in if it had none.
    """
    try:
        with _reading(replaced) as old:
            keys = old.execute(f"SELECT {_KEY_COLUMNS} FROM api_keys").fetchall()
    except SetupError:
        return False
    with closing(sqlite3.connect(restored)) as new, new:
        new.executemany(_KEEP_KEY, keys)
    return True


def journals(file: Path) -> list[Path]:
    """What SQLite keeps beside a database, and would replay into any file of the same name."""
    return [Path(f"{file}-{ending}") for ending in ("wal", "shm", "journal")]


@contextmanager
def _reading(file: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(f"{file.resolve().as_uri()}?mode=ro", uri=True)) as db:
            if not db.execute(f"PRAGMA table_info({migrations.VERSION_TABLE})").fetchall():
                raise SetupError(f"{file} is not a cobandit database")
            yield db
    except sqlite3.Error as error:
        raise SetupError(f"cannot copy {file}: {error}") from None
