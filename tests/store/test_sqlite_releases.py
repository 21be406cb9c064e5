"""SQLite as other systems have it."""

import sqlite3
import sys
from contextlib import closing

import psutil
import pytest
from sqlalchemy import text

from cobandit_store.database import Database
from cobandit_store.errors import SetupError
from tests.programs import ROOT, from_conda_forge, plain_shell, run


@pytest.mark.slow
def test_the_store_and_a_server_work_on_the_sqlite_of_rhel_9(start_server, monkeypatch):
    library = from_conda_forge("sqlite-3.34", "lib/libsqlite3.so.0")
    # Python's module does not load without sqlite3_deserialize, which only the usual one has.
    usual = [each.path for each in psutil.Process().memory_maps() if "libsqlite3" in each.path]
    monkeypatch.setenv("LD_PRELOAD", ":".join([str(library), *usual]))
    version = run(sys.executable, "-c", "import sqlite3; print(sqlite3.sqlite_version)")
    assert version.startswith("3.34.")

    server = start_server()
    run(sys.executable, "-I", ROOT / "tests/every_call.py", server.address)

    assert "Traceback" not in server.log.read_text()
    topics = "connection", "models", "queries", "query_plans", "sqlite_statements"
    queries = [f"tests/store/test_{each}.py" for each in topics]
    inner = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "-k", "not postgres"]
    run(*inner, *queries, cwd=ROOT, env=plain_shell())


def test_an_older_one_is_refused_by_name(sqlite_url, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 26, 0))

    with pytest.raises(SetupError, match=r"has SQLite 3\.26\.0, and cobandit needs 3\.34"):
        Database(sqlite_url)


def test_calls_and_migrations_ask_macos_to_empty_the_drives_cache(sqlite_url):
    database, pragma = Database(sqlite_url), text("PRAGMA fullfsync")

    with closing(database.connect()) as db, db.transaction():
        assert db.read(pragma) == [(1,)]
    with database.engine.connect() as connection:
        assert connection.scalar(pragma) == 1
