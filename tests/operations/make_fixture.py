"""Saves a database of the current format, and its answers, for later releases to open.

python -m tests.operations.make_fixture
"""

import gzip
import json
import sqlite3
import subprocess
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import func, select

from cobandit_client import Client
from cobandit_server.keys import Role, digest, new_key
from cobandit_simulator import local_server
from cobandit_store import api_keys, backup, migrations, tables, transfer
from cobandit_store.database import Database
from tests.faults.watching import rows
from tests.operations import sample
from tests.postgres_database import new_postgres_database
from tests.waiting import PATIENCE, eventually

FIXTURES = Path(__file__).with_name("formats")
KEY = "the-key-of-the-fixture"


def main():
    with TemporaryDirectory() as scratch:
        live, saved = Path(scratch, "live.db"), Path(scratch, "saved.db")
        answers = _fill_and_copy(live, saved)
        database = Database(f"sqlite:///{saved}")
        _, key = new_key("fixture", Role.OPERATOR, None, [], None)
        with closing(database.connect()) as db, db.transaction():
            api_keys.insert(db, key._replace(digest=digest(KEY)))
        with database.engine.connect() as connection:
            folder = FIXTURES / migrations.stored_format(connection)
        with closing(sqlite3.connect(saved)) as db:
            dumps = {"sqlite": list(db.iterdump()), "postgres": _postgres_dump(database)}
    folder.mkdir(parents=True, exist_ok=True)
    for kind, lines in dumps.items():
        (folder / f"{kind}.sql.gz").write_bytes(gzip.compress("\n".join(lines).encode(), mtime=0))
    expected = json.dumps({"time": time.time(), "answers": answers}, indent=1)
    (folder / "expected.json").write_text(f"{expected}\n")
    print(f"Wrote {folder}")


def _fill_and_copy(live, saved):
    with local_server(f"sqlite:///{live}") as up, Client(up.address, timeout=PATIENCE) as client:
        sample.fill(client)
        snapshots, wanted = select(func.count()).select_from(tables.snapshots), len(sample.TASKS)
        wanted *= len(sample.SETTINGS) - 1  # `factor` has one snapshot for all its tasks
        eventually(lambda: rows(up.db, snapshots)[0][0] == wanted, "every task has a snapshot")
        backup.copy(live, saved)
        return sample.answers(client)


def _postgres_dump(database):
    with new_postgres_database() as url:
        transfer.move(database, Database(url))
        command = ["pg_dump", "--inserts", "--no-owner", "--no-privileges", url]
        dump = subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout
    # Without what only psql, or only this version of PostgreSQL, understands.
    return [line for line in dump.splitlines() if not line.startswith(("--", "\\", "SET "))]


if __name__ == "__main__":
    main()
