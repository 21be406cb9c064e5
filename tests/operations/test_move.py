import sqlite3
import subprocess
import tracemalloc
from contextlib import closing

import pytest
from sqlalchemy import select

from cobandit_client import Client
from cobandit_store import tables
from cobandit_store.database import Database
from tests.faults.watching import rows
from tests.operations import sample
from tests.postgres_database import new_postgres_database
from tests.programs import program
from tests.waiting import PATIENCE


@pytest.fixture
def move(run, filled, postgres_url):
    return lambda: run("db", "move", "--db", f"sqlite:///{filled}", "--to", postgres_url, "--json")


def contents(url):
    return {table.name: set(rows(url, table.select())) for table in tables.metadata.sorted_tables}


def change(file, statement, many=((),)):
    with closing(sqlite3.connect(file)) as db, db:
        db.executemany(statement, many)


def test_every_row_moves_and_the_answers_survive_pg_dump_too(
    run, move, filled, filled_answers, postgres_url, start_server, tmp_path
):
    source = f"sqlite:///{filled}"
    key = run("key", "create", "me", "--role", "operator", "--db", source).out.strip()
    before = contents(source)
    counts = move().json["rows"]
    assert contents(postgres_url) == before == contents(source)
    assert counts["decisions"] == len(before["decisions"]) > 100
    assert counts["events"] == counts["merges"] == 1

    dump = tmp_path / "cobandit.dump"
    pg_dump, pg_restore = (program(name, "postgresql-client") for name in ("pg_dump", "pg_restore"))
    subprocess.run([pg_dump, "--format=custom", "--file", dump, postgres_url], check=True)
    with new_postgres_database() as copy:
        options = ["--single-transaction", "--no-owner", "--dbname", copy]
        subprocess.run([pg_restore, *options, dump], check=True)
        assert contents(copy) == before
        with Client(start_server(db=copy).address, api_key=key, timeout=PATIENCE) as client:
            sample.assert_same(sample.answers(client), filled_answers)
            client.create_campaign("new")
        # After the sample's, and one that was deleted.
        [(new_id,)] = rows(copy, select(tables.campaigns.c.id).filter_by(name="new"))
        assert new_id == len(sample.SETTINGS) + 2


def test_a_database_with_rows_takes_no_more(run, move, postgres_url):
    run("key", "create", "me", "--role", "operator", "--db", postgres_url)
    before = contents(postgres_url)
    assert "is not empty" in move().error
    assert contents(postgres_url) == before


def test_a_move_that_fails_late_leaves_nothing_and_can_be_repeated(move, filled, postgres_url):
    change(filled, "UPDATE tasks SET rewards = 'many'")
    assert "many" in move().error
    assert not any(contents(postgres_url).values())
    change(filled, "UPDATE tasks SET rewards = learned")
    assert move().status == 0


def test_a_database_that_a_server_holds_stays(move, filled):
    with Database(f"sqlite:///{filled}").held():
        assert "in use" in move().error


def test_a_move_goes_only_from_sqlite_to_postgres(run, filled, tmp_path):
    error = run(
        "db", "move", "--db", f"sqlite:///{filled}", "--to", f"sqlite:///{tmp_path}/b"
    ).error
    assert "to a PostgreSQL one" in error


def test_memory_does_not_grow_with_the_database(move, filled):
    statement = "INSERT INTO actions VALUES (1, '', ?, 1, zeroblob(100000), 0, x'')"
    change(filled, statement, [(str(n),) for n in range(400)])
    tracemalloc.start()
    try:
        assert move().json["rows"]["actions"] > 400
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < filled.stat().st_size / 3
