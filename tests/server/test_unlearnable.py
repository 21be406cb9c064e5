"""One row that cannot be learned holds up none behind it."""

import pytest
from sqlalchemy import text

from benchmarks.clocked import DAY, HOUR
from cobandit_client import Request
from cobandit_store.database import Database
from tests.server.calls import on_one_database
from tests.server.test_forget import ITEMS, SHOP
from tests.waiting import eventually

pytestmark = on_one_database

DAMAGE = {
    "task": "DELETE FROM tasks WHERE task = 'odd'",
    "context": "UPDATE decisions SET context = x'ffff' WHERE task = 'odd'",
    "note": "UPDATE pending SET prediction = x'ff', features = x'ff' WHERE task = 'odd'",
}


def decide_around_damage(server, damage):
    tasks = [*7 * [SHOP], "odd", *22 * [SHOP]]
    made = server.client.select_actions("c", [Request(t, ITEMS, context={"n": 1}) for t in tasks])
    with Database(server.db).engine.begin() as db:
        assert db.execute(text(DAMAGE[damage])).rowcount == 1
    return made


def learned(client):
    return client.get_task("c", SHOP).learned


@pytest.mark.parametrize(
    ("policy", "damage"),
    [("factor", "task"), ("factor", "context"), ("adaptive", "context"), ("adaptive", "note")],
)
def test_windows_close_and_a_rebuild_ends(server, client, policy, damage):
    client.create_campaign("c", policy=policy, default_reward=0.5, reward_window=HOUR)
    decide_around_damage(server, damage)
    server.wait(DAY)
    eventually(lambda: learned(client) == 29, "the others are learned")
    assert client.get_task("c", "odd").learned == (damage != "note")

    job = client.rebuild_campaign("c", default_reward=0.25)

    assert job.finished and not job.error and learned(client) == 29
    assert [each.mean_reward for each in client.get_statistics("c", SHOP).hours] == [0.25]


def test_misses_are_counted(server, client):
    client.create_campaign("c", policy="adaptive", default_reward=0, reward_window=DAY)
    made = decide_around_damage(server, "note")
    client.report_rewards("c", [(each.id, 1.0) for each in made[-10:]])
    server.wait(HOUR)
    eventually(lambda: learned(client) == 29, "the others are learned")
