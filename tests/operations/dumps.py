"""Databases as files of SQL, one for SQLite and one for PostgreSQL, and a server to open them."""

import asyncio
import gzip
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import psycopg
from sqlalchemy import MetaData

from cobandit_server.options import Address, Options
from cobandit_server.server import running
from cobandit_store import transfer
from cobandit_store.database import Database
from tests.postgres_database import new_postgres_database

FIXTURES = Path(__file__).with_name("formats")
EVERY_STATE = FIXTURES / "2" / "every_state"


def save(file, folder):
    """`file` is a SQLite database that no server holds."""
    with closing(sqlite3.connect(file)) as db:
        dumps = {"sqlite": list(db.iterdump()), "postgres": _postgres_dump(file)}
    folder.mkdir(parents=True, exist_ok=True)
    for kind, lines in dumps.items():
        (folder / f"{kind}.sql.gz").write_bytes(gzip.compress("\n".join(lines).encode(), mtime=0))


def load(folder, url):
    file = Database(url).file
    dump = folder / f"{'sqlite' if file else 'postgres'}.sql.gz"
    script = gzip.decompress(dump.read_bytes()).decode()
    if file:
        with closing(sqlite3.connect(file)) as db:
            db.executescript(script)
    else:
        with psycopg.connect(url) as db:
            db.execute(script)
            db.execute("RESET search_path")  # which a pool would hand to its next client


def everything(url):
    """Each table's rows."""
    found = MetaData()
    with Database(url).engine.connect() as connection:
        found.reflect(connection)
        return {name: set(connection.execute(each.select())) for name, each in found.tables.items()}


def serve(url, work, **options):
    """In this process, so that it can have a clock of the test's. Gives what `work` gives."""

    async def main():
        anywhere = Address("127.0.0.1", 0)
        async with running(Options(url, anywhere, anywhere), **options) as (address, *_):
            return await asyncio.to_thread(work, str(address))

    return asyncio.run(main())


def _postgres_dump(file):
    with new_postgres_database() as url:
        transfer.move(Database(f"sqlite:///{file}"), Database(url))
        command = ["pg_dump", "--inserts", "--no-owner", "--no-privileges", url]
        dump = subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout
    # Without what only psql, or only this version of PostgreSQL, understands.
    return [line for line in dump.splitlines() if not line.startswith(("--", "\\", "SET "))]
