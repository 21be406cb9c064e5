"""Databases of other releases."""

import gzip
import json
from pathlib import Path

import pytest
from alembic.script import ScriptDirectory

from cobandit_client import Client, CobanditError
from cobandit_store import migrations
from cobandit_store.database import Database
from tests.operations import every_state, sample
from tests.operations.dumps import EVERY_STATE, FIXTURES, everything, load, serve
from tests.operations.make_fixture import KEY
from tests.waiting import PATIENCE, eventually

FORMATS = sorted(folder.name for folder in FIXTURES.iterdir())


def test_every_format_has_a_fixture():
    scripts = ScriptDirectory(str(Path(migrations.__file__).parent))
    formats = sorted(script.revision for script in scripts.walk_revisions())
    assert formats == FORMATS, "run `python -m tests.operations.make_fixture` for a new format"


@pytest.mark.parametrize("format_", FORMATS)
def test_a_released_format_opens_whole(format_, db_url):
    expected = json.loads((FIXTURES / format_ / "expected.json").read_text())
    load(FIXTURES / format_, db_url)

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


@pytest.mark.slow
def test_rows_in_every_state_of_format_2_give_that_releases_answers(db_url):
    expected = json.loads(gzip.decompress((EVERY_STATE / "expected.json.gz").read_bytes()))
    load(EVERY_STATE, db_url)
    clock = every_state.Clock(expected["time"])

    found = serve(db_url, lambda address: every_state.answers(address, db_url, clock), clock=clock)

    # That release waited for their windows to close. By the last stage the two agree again.
    pairs = zip(
        *(each["refitted"]["defaults"] for each in (found, expected["answers"])), strict=True
    )
    assert [ours["learned"] - theirs.pop("learned") for ours, theirs in pairs][:3] == [4, 0, 1]
    known = every_state.as_far_as_known(found, expected["answers"])
    sample.assert_same(known, expected["answers"])


def test_every_action_that_format_1_has_learned_from_gets_an_estimate(db_url):
    load(FIXTURES / "1", db_url)

    def check(address):
        with Client(address, api_key=KEY, timeout=PATIENCE) as client:
            # With the catalogue gone, only their outcomes have their features.
            client.retire_actions(
                "named", [each.action_id for each in client.list_actions("named")]
            )
            log = client.export_log("named")
            learned = {entry.action.action_id for entry in log if entry.state == "learned"}

            def estimated():
                results = client.list_action_results("named")
                return {each.action_id for each in results if each.estimate is not None}

            eventually(lambda: estimated() >= learned, "each has an estimate")

    serve(db_url, check)


def test_a_newer_format_is_refused_untouched(db_url, run):
    load(FIXTURES / FORMATS[-1], db_url)
    database = Database(db_url)
    with database.engine.begin() as connection:
        connection.exec_driver_sql(f"UPDATE {migrations.VERSION_TABLE} SET version_num = '999'")
    before = everything(db_url), database.file and database.file.read_bytes()

    for command in ["key", "create", "me", "--role", "operator"], ["key", "list"]:
        assert "from a newer cobandit" in run(*command, "--db", db_url).error
    with pytest.raises(ValueError, match="from a newer cobandit"):
        serve(db_url, print)
    assert (everything(db_url), database.file and database.file.read_bytes()) == before
