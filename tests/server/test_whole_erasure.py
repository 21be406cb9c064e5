"""Results, lift and model are as if the erased rows had never come."""

from dataclasses import asdict, replace

import numpy as np
import pytest

from benchmarks.clocked import DAY, HOUR
from cobandit_client import Event, LogEntry, Request, Reward
from cobandit_server.policies.online.published import Published
from cobandit_store import tables
from cobandit_store.arrays import pack_named, unpack_named
from cobandit_store.database import Database
from tests.server.calls import on_one_database, scores, teach
from tests.server.test_factor_storage import everything
from tests.server.test_forget import ITEMS, SHOP, past, prune_the_log
from tests.waiting import eventually

JUNK = 1.8e18  # a time, in the wrong field


def traffic(client):
    rng = np.random.default_rng(0)
    requests = [Request(SHOP, ITEMS, visitor=f"v{n}" if n % 2 else "") for n in range(100)]
    teach(client, "c", requests, lambda _, d: rng.choice([0, 0, 3.5, 20 + d.index]))


def numbers_in(value):
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [number for each in value for number in numbers_in(each)]
    return [value] if isinstance(value, int | float) else []


def results(client):
    campaign = client.get_campaign("c")
    actions = client.list_action_results("c", sort="id")
    figures = [replace(each, estimate=None) for each in actions]
    for task in "", SHOP:
        for step in "minute", "hour":
            figures += client.get_statistics("c", task, step=step).hours
        figures += [*client.count_events("c", task), client.get_coverage("c", task)]
    task = client.get_task("c", SHOP)
    counts = campaign.decisions, campaign.rewards, campaign.learned, task.rewards, task.learned
    return numbers_in([counts, campaign.events, *map(asdict, [campaign.lift, *figures])])


def spoil(client, what):
    """Gives the call that erases it."""
    if what == "import":
        entries = [LogEntry(SHOP, f"bad-{n}", ITEMS[0], -JUNK / (1 + n)) for n in range(5)]
        client.import_log("c", entries, import_id="bad")
        client.record_events("c", [Event(SHOP, "crawler", "item-0", "view")], import_id="bad")
        return lambda: client.forget("c", import_id="bad")
    task = "test" if what == "task" else SHOP
    made = client.select_action("c", task, ITEMS, visitor="crawler", context={"agent": "bot"})
    client.report_reward("c", made.id, JUNK)
    if what in ("task", "visitor"):
        client.record_events("c", [Event(task, "crawler", "item-0", "view")])
    return {
        "task": lambda: client.delete_task("c", task),
        "visitor": lambda: client.forget("c", task=task, visitor="crawler"),
        "context": lambda: client.forget("c", context={"agent": "bot"}),
        "decision": lambda: client.forget("c", decision_id=made.id),
    }[what]


@pytest.mark.parametrize(
    ("database_kind", "policy", "is_pruned"),
    [
        ("sqlite", "factor", True),
        pytest.param("sqlite", "factor", False, marks=pytest.mark.slow),
        pytest.param("postgres", "factor", True, marks=pytest.mark.slow),
        pytest.param("sqlite", "adaptive", True, marks=pytest.mark.slow),
        pytest.param("sqlite", "independent", True, marks=pytest.mark.slow),
    ],
)
def test_an_absurd_reward_leaves_no_trace(server, client, policy, is_pruned):
    client.create_campaign("c", policy=policy, reward_window=HOUR, holdout=0.3, seed=0)
    traffic(client)
    if is_pruned:
        prune_the_log(server)
        traffic(client)
    client.put_actions("c", ITEMS)
    client.record_events("c", [Event(SHOP, "v1", "item-0", "view")])
    server.wait(2 * HOUR)
    eventually(lambda: all(row.counted for row in everything(server, "c", tables.participants)))
    before, estimates = results(client), scores(client, "c", SHOP, ITEMS, deferred=True)[:, 0]
    for what in "decision", "context", "import", "visitor", "task":
        erase = spoil(client, what)
        client.refresh("c")
        before[0] = client.get_campaign("c").decisions - (5 if what == "import" else 1)
        assert results(client) != pytest.approx(before)
        erase()
        eventually(lambda: not client.get_campaign("c").jobs)
        assert results(client) == pytest.approx(before, rel=1e-9, nan_ok=True), what
        assert not client.search("c", "crawler").hits
        after = scores(client, "c", SHOP, ITEMS, deferred=True)[:, 0]
        assert after == pytest.approx(estimates, rel=0.2), what


@on_one_database
@pytest.mark.parametrize("retention", [None, HOUR])
def test_live_traffic_leads_to_the_very_model_that_never_had_them(server, client, retention):
    rng, names = np.random.default_rng(0), ["clean", "spoiled"]
    for name in names:
        client.create_campaign(name, reward_window=60, retention=retention)
    for n in range(60):
        server.wait(100)
        reward = float(rng.random() < (0.2, 0.7)[n % 2])
        for name in names:
            client.report_reward(name, client.select_action(name, SHOP, [ITEMS[n % 4]]).id, reward)
        if n > 40:
            junk = client.select_action("spoiled", SHOP, ITEMS[:1], visitor="crawler")
            client.report_reward("spoiled", junk.id, 1.0)
    if retention:
        eventually(lambda: client.get_campaign("spoiled").pruned > 20, "it is pruned")

    client.forget("spoiled", task=SHOP, visitor="crawler")

    np.testing.assert_allclose(*(scores(client, name, SHOP, ITEMS) for name in names))


@on_one_database
def test_the_model_goes_back_to_what_retention_has_removed_and_learns_the_rest(server, client):
    """The two campaigns differ only in the rewards of the import that is undone."""
    bad = {"one": [1.0, 0.0], "other": [0.0, 0.3]}
    for name in bad:
        client.create_campaign(name, reward_window=HOUR, retention=DAY)
        client.import_log(name, past("removed", 400, [0.1, 0.1, 0.1, 0.9]))
    server.wait(2 * DAY)
    for name, rates in bad.items():
        client.refresh(name)
        eventually(lambda n=name: not everything(server, n, tables.decisions), "it is pruned")
        client.import_log(name, past("bad", 500, rates), import_id="bad")
        client.import_log(name, past("kept", 400, [0.1, 0.1, 0.9, 0.1]))
        client.refresh(name)
    server.wait(DAY - 1)
    for name in bad:
        client.refresh(name)
        client.forget(name, import_id="bad")

    one, other = (scores(client, name, SHOP, ITEMS) for name in bad)
    assert one.tolist() == other.tolist()
    assert one[:, 0] == pytest.approx([0.1, 0.1, 0.5, 0.5], abs=0.08)


@on_one_database
def test_erased_lists_leave_the_position_bias(server, client):
    def lists(task, count, seen):
        made = client.select_actions("c", count * [Request(task, ITEMS, slots=2)])
        paid = np.random.default_rng(0).random((count, 2)) < np.multiply(seen, 0.6)
        rewards = [
            Reward(d.id, float(y[slot]), slot=slot)
            for d, y in zip(made, paid, strict=True)
            for slot in (0, 1)
        ]
        client.report_rewards("c", rewards)

    client.create_campaign("c", reward_window=HOUR)
    client.select_action("c", SHOP, ITEMS)
    prune_the_log(server)
    lists(SHOP, 250, [1, 0.3])
    before = client.get_campaign("c").slot_exposures
    lists("test", 500, [1, 1])
    assert client.get_campaign("c").slot_exposures[1] > before[1] + 0.2
    client.delete_task("c", "test")
    assert client.get_campaign("c").slot_exposures == pytest.approx(before, abs=0.02)


@on_one_database
@pytest.mark.slow
def test_a_campaign_that_format_2_had_pruned_goes_back_to_its_last_snapshot(server, client):
    client.create_campaign("c", reward_window=HOUR)
    client.import_log("c", past("removed", 400, [0.1, 0.5]))
    prune_the_log(server)
    before = scores(client, "c", SHOP, ITEMS)
    server.stop()
    with Database(server.db).engine.begin() as db:  # as that format had no base
        [stored] = db.execute(tables.models.select())
        published = Published.restored(0, unpack_named(stored.arrays))._replace(base=None)
        db.execute(tables.models.update().values(arrays=pack_named(published.arrays())))
        db.execute(tables.base_chunks.delete())
    server.restart()

    server.client.import_log("c", past("bad", 1000, [1.0, 0.0]), import_id="bad")
    server.client.refresh("c")
    server.client.forget("c", import_id="bad")

    np.testing.assert_allclose(scores(server.client, "c", SHOP, ITEMS), before)
