"""Databases of other releases."""

import asyncio
import gzip
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import psycopg
import pytest
from alembic.script import ScriptDirectory
from sqlalchemy import MetaData

from cobandit_client import Client, CobanditError
from cobandit_server.options import Address, Options
from cobandit_server.server import running
from cobandit_store import migrations
from cobandit_store.database import Database
from tests.faults.watching import rows
from tests.operations import sample
from tests.operations.make_fixture import FIXTURES, KEY
from tests.waiting import PATIENCE

FORMATS = sorted(folder.name for folder in FIXTURES.iterdir())


def load(format_, url):
    file = Database(url).file
    dump = FIXTURES / format_ / f"{'sqlite' if file else 'postgres'}.sql.gz"
    script = gzip.decompress(dump.read_bytes()).decode()
    if file:
        with closing(sqlite3.connect(file)) as db:
            db.executescript(script)
    else:
        with psycopg.connect(url) as db:
            db.execute(script)


def serve(url, work, **options):
    async def main():
        anywhere = Address("127.0.0.1", 0)
        async with running(Options(url, anywhere, anywhere), **options) as (address, *_):
            await asyncio.to_thread(work, str(address))

    asyncio.run(main())


def everything(url):
    found = MetaData()
    found.reflect(Database(url).engine)
    return {name: set(rows(url, table.select())) for name, table in found.tables.items()}


def test_every_format_has_a_fixture():
    scripts = ScriptDirectory(str(Path(migrations.__file__).parent))
    formats = sorted(script.revision for script in scripts.walk_revisions())
    assert formats == FORMATS, "run `python -m tests.operations.make_fixture` for a new format"


@pytest.mark.parametrize("format_", FORMATS)
def test_a_released_format_opens_whole(format_, db_url):
    expected = json.loads((FIXTURES / format_ / "expected.json").read_text())
    load(format_, db_url)

    def check(address):
        with Client(address) as stranger, pytest.raises(CobanditError, match="needs an API key"):
            stranger.get_campaign("adaptive")
        with Client(address, api_key=KEY, timeout=PATIENCE) as client:
            sample.assert_same(sample.answers(client), expected["answers"])
            for name, before in expected["answers"].items():
                log = [entry for entry in client.export_log(name) if entry.state != "cancelled"]
                hours = client.get_statistics(name).hours
                assert sum(hour.shown for hour in hours) == len(log)
                assert sum(hour.outcomes * (hour.mean_reward or 0) for hour in hours) == (
                    pytest.approx(sum(entry.reward for entry in log if entry.state == "learned"))
                )
                decision = client.get_decision(name, f"{sample.TASKS[0]}/open")
                assert decision.slots[0].state == "open" and bool(decision.offered) == (
                    format_ > "1"
                )
                assert client.report_reward(name, f"{sample.TASKS[0]}/open", 1.0)
                assert client.get_campaign(name).learned == before["counts"][2] + 1
            client.update_campaign("adaptive", max_rank=1)
            assert client.refresh("adaptive") > expected["answers"]["adaptive"]["model_version"]
            assert client.create_campaign("new").decisions == 0

    # On the day that the fixture was made, while its open decisions still take rewards.
    serve(db_url, check, clock=lambda: expected["time"])


def test_a_newer_format_is_refused_untouched(db_url, run):
    load(FORMATS[-1], db_url)
    database = Database(db_url)
    with database.engine.begin() as connection:
        connection.exec_driver_sql(f"UPDATE {migrations.VERSION_TABLE} SET version_num = '999'")
    before = everything(db_url), database.file and database.file.read_bytes()

    for command in ["key", "create", "me", "--role", "operator"], ["key", "list"]:
        assert "from a newer cobandit" in run(*command, "--db", db_url).error
    with pytest.raises(ValueError, match="from a newer cobandit"):
        serve(db_url, print)
    assert (everything(db_url), database.file and database.file.read_bytes()) == before
