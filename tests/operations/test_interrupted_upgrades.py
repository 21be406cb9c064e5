"""However an upgrade is cut up, interrupted or shared, it ends in the same rows."""

import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from random import Random

import psutil
import pytest
from sqlalchemy import MetaData, text

from cobandit_store import migrations
from cobandit_store.database import Database
from cobandit_store.migrations import to_format_3
from cobandit_store.migrations.to_format_3 import batches
from tests.conftest import new_database
from tests.faults.postgres import own_cluster
from tests.operations.dumps import EVERY_STATE, FIXTURES, everything, load
from tests.programs import from_conda_forge, plain_shell, run

pytestmark = pytest.mark.slow

PROGRESS = re.compile(r"format 3: ([\d,]+) of ([\d,]+) rows")


def rows_of(url):
    """Without the statistics' queue, whose rows are cut and named as the batches fall."""
    found = everything(url)
    with Database(url).engine.connect() as connection:
        counted = "SELECT campaign_id, id, numbers FROM statistics_queue WHERE id NOT LIKE '%-%'"
        return found | {"statistics_queue": set(connection.execute(text(counted)))}


def upgraded_at_once(url, folder, fill):
    """The rows of another database of the same kind."""
    (other := folder / "at-once").mkdir()
    with new_database("sqlite" if url.startswith("sqlite") else "postgres", other) as reference:
        fill(reference)
        migrations.upgrade(Database(reference))
        return rows_of(reference)


def load_long_log(url, copies):
    """Format 2's sample, with each decision so many times more."""
    load(FIXTURES / "2", url)
    found = MetaData()
    with Database(url).engine.begin() as connection:
        found.reflect(connection)
        changed = {
            "request_id": "request_id || '-' || n",
            "position": "position + 100 * n",
            "number": "number + 100 * n",
        }
        series = f"WITH RECURSIVE s(n) AS (SELECT 1 UNION SELECT n + 1 FROM s WHERE n < {copies})"
        for table in found.tables["decisions"], found.tables["requests"]:
            values = ", ".join(changed.get(column.name, column.name) for column in table.c)
            connection.execute(
                text(f"{series} INSERT INTO {table} SELECT {values} FROM {table}, s")
            )
        connection.execute(text(f"UPDATE campaigns SET learned = learned + 100 * {copies}"))


@pytest.fixture
def small_batches(monkeypatch):
    """A call makes each batch a few rows, and a transaction of its own."""

    def begin():
        monkeypatch.setattr(batches, "MOST_ROWS", 11)
        monkeypatch.setattr(migrations, "TRANSACTION_SECONDS", 0)

    return begin


@pytest.mark.parametrize("fixture", [FIXTURES / "1", EVERY_STATE], ids=["1", "2"])
def test_an_upgrade_that_fails_again_and_again_goes_on_where_it_was(
    fixture, db_url, tmp_path, small_batches, monkeypatch
):
    expected = upgraded_at_once(db_url, tmp_path, lambda url: load(fixture, url))
    load(fixture, db_url)
    small_batches()
    move_some, calls = to_format_3.move_some, count(1)

    def move_and_fail(connection):
        more = move_some(connection)
        if next(calls) % 7 == 0:
            raise InterruptedError
        return more

    monkeypatch.setattr(to_format_3, "move_some", move_and_fail)
    database, failures = Database(db_url), 0
    for _ in range(200):
        try:
            migrations.upgrade(database)
            break
        except InterruptedError:
            failures += 1
        with database.engine.connect() as connection:
            assert migrations.stored_format(connection) == "3"  # which older releases refuse

    assert failures >= 5
    assert rows_of(db_url) == expected


def upgrade_together(url):
    def upgrade():
        migrations.upgrade(database := Database(url))
        with database.engine.connect() as connection:
            assert not to_format_3.is_under_way(connection)

    with ThreadPoolExecutor() as threads:
        for each in [threads.submit(upgrade) for _ in range(3)]:
            each.result()


def test_replicas_that_start_together_move_each_row_once(db_url, tmp_path, small_batches):
    expected = upgraded_at_once(db_url, tmp_path, lambda url: load(EVERY_STATE, url))
    load(EVERY_STATE, db_url)
    small_batches()

    upgrade_together(db_url)

    assert rows_of(db_url) == expected


def test_they_do_so_behind_pgbouncer(tmp_path, small_batches):
    with own_cluster() as cluster, cluster.behind_pgbouncer() as pool:
        name = cluster.new_database()
        expected = upgraded_at_once(cluster.url(), tmp_path, lambda url: load(EVERY_STATE, url))
        load(EVERY_STATE, cluster.url(name))
        small_batches()

        upgrade_together(pool.url(name))

        assert rows_of(cluster.url(name)) == expected


def start(*words):
    command = sys.executable, "-m", "cobandit_cli", *words
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, env=plain_shell(), text=True, **pipes)


def first_progress(process):
    """The rows that it found moved, and all of them. None if it had nothing to move."""
    for line in process.stderr:
        if shown := PROGRESS.search(line):
            return [int(number.replace(",", "")) for number in shown.groups()]
    return None


def test_a_process_that_is_killed_leaves_the_rest_to_the_next(db_url, tmp_path):
    expected = upgraded_at_once(db_url, tmp_path, lambda url: load_long_log(url, 150))
    load_long_log(db_url, 150)
    rng, starts = Random(0), []

    for attempt in count():
        with start("key", "list", "--db", db_url) as process:
            if not (shown := first_progress(process)):
                assert process.wait() == 0
                break
            starts.append(shown)
            # The first dies before the new tables are committed. A slow machine gets longer.
            time.sleep(attempt and rng.uniform(0.5, 0.9) + 0.1 * attempt)
            process.kill()

    moved = [each for each, _ in starts]
    assert moved == sorted(moved) and any(0 < each < total for each, total in starts), starts
    assert rows_of(db_url) == expected


def test_a_server_stops_at_a_signal_without_finishing(sqlite_url):
    load_long_log(sqlite_url, 200)
    anywhere = "--listen", "127.0.0.1:0", "--metrics", "127.0.0.1:0"

    with start("serve", "--db", sqlite_url, *anywhere) as process:
        shown = first_progress(process)
        process.terminate()
        rest = process.stderr.read()

    assert shown and "upgraded" not in rest


@pytest.mark.parametrize("fixture", [FIXTURES / "1", EVERY_STATE], ids=["1", "2"])
def test_the_sqlite_of_rhel_9_ends_in_the_same_rows(fixture, sqlite_url, tmp_path, monkeypatch):
    library = from_conda_forge("sqlite-3.34", "lib/libsqlite3.so.0")
    # Python's module does not load without sqlite3_deserialize, which only the usual one has.
    usual = [each.path for each in psutil.Process().memory_maps() if "libsqlite3" in each.path]
    expected = upgraded_at_once(sqlite_url, tmp_path, lambda url: load(fixture, url))
    load(fixture, sqlite_url)
    monkeypatch.setenv("LD_PRELOAD", ":".join([str(library), *usual]))
    version = run(sys.executable, "-c", "import sqlite3; print(sqlite3.sqlite_version)")

    run(sys.executable, "-m", "cobandit_cli", "key", "list", "--db", sqlite_url, env=plain_shell())

    assert version.startswith("3.34.") and rows_of(sqlite_url) == expected


def test_a_server_logs_the_progress(db_url, start_server):
    load(FIXTURES / "1", db_url)

    log = start_server("--log-format", "json", db=db_url).log.read_text()

    assert '"message": "upgrading the database to format 3: 0 of 198 rows of the log (0%)"' in log
    assert "upgraded the database to format 3" in log


def test_a_new_database_is_made_in_silence(db_url, caplog):
    migrations.upgrade(Database(db_url))

    assert caplog.messages == []
