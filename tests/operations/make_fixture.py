"""Saves a database of the current format, and its answers, for later releases to open.

python -m tests.operations.make_fixture

For an earlier format, run it with the Python that has that release installed.
"""

import json
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import func, select

from cobandit_client import Client
from cobandit_server.keys import Role, digest, new_key
from cobandit_simulator import local_server
from cobandit_store import api_keys, backup, migrations, tables
from cobandit_store.database import Database
from tests.operations import dumps, sample
from tests.waiting import PATIENCE, eventually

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
            folder = dumps.FIXTURES / migrations.stored_format(connection)
        dumps.save(saved, folder)
    expected = json.dumps({"time": time.time(), "answers": answers}, indent=1)
    (folder / "expected.json").write_text(f"{expected}\n")
    print(f"Wrote {folder}")


def _fill_and_copy(live, saved):
    with local_server(f"sqlite:///{live}") as up, Client(up.address, timeout=PATIENCE) as client:
        sample.fill(client)
        snapshots, wanted = select(func.count()).select_from(tables.snapshots), len(sample.TASKS)
        wanted *= len(sample.SETTINGS) - 1  # `factor` has one snapshot for all its tasks
        with Database(up.db).engine.connect() as db:
            eventually(lambda: db.scalar(snapshots) == wanted, "every task has a snapshot")
        backup.copy(live, saved)
        return sample.answers(client)


if __name__ == "__main__":
    main()
