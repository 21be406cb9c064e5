"""Under `adaptive`, no one task, value or quiet spell rewrites what all tasks share."""

import numpy as np
import pytest

from cobandit_client import Candidate, LogEntry, Request, Reward
from cobandit_server.policies.linear.refit_log import even_share
from tests.server.calls import on_one_database, scores

PRODUCTS = ["cheap", "cheaper", "dear"]


def load(client, outcomes, size=1000):
    """Of (task, action, reward)."""
    first = client.get_campaign("c").learned
    entries = [LogEntry(t, str(first + n), a, r) for n, (t, a, r) in enumerate(outcomes)]
    for start in range(0, len(entries), size):
        client.import_log("c", entries[start : start + size])
        client.refresh("c")


def sales(actions, tasks, large):
    """A thousand views of each. `large` gives the dear one's revenue by the view."""
    rng = np.random.default_rng(0)
    return [
        (f"task-{rng.integers(tasks)}", action, reward)
        for view in range(1000)
        for action, reward in zip(
            actions, (6.0 * (view % 4 == 0), 4.0 * (view % 4 == 1), large(view)), strict=True
        )
    ]


def products(client, form):
    client.create_campaign("c", policy="adaptive", **({} if form == "ids" else {"dimension": 3}))
    if form == "ids":
        return list(map(Candidate, PRODUCTS))
    return [Candidate("", row) for row in np.eye(3)]


@on_one_database
@pytest.mark.parametrize(("form", "tasks", "size"), [("ids", 1, 250), ("vectors", 40, 500)])
def test_a_rare_large_reward_that_recurs_is_real(client, form, tasks, size):
    actions = products(client, form)
    outcomes = sales(actions, tasks, lambda view: 800.0 * (view % 100 == 90))
    load(client, outcomes, size)
    found = scores(client, "c", "task-0" if tasks == 1 else "newcomer", actions)[:, 0]
    assert found[2] == pytest.approx(8, abs=2.5)  # its standard error
    buyers = {task for task, _, reward in outcomes if reward == 800}
    assert {client.get_task("c", task).influence for task in buyers} == {1}


@on_one_database
@pytest.mark.parametrize(
    ("tasks", "reward", "views"), [(1, 1e5, {500}), (40, 2.0**63, range(300, 1000, 100))]
)
def test_a_slip_and_a_recurring_sentinel_are_not_believed(client, tasks, reward, views):
    actions = products(client, "ids")
    load(client, sales(actions, tasks, lambda view: reward * (view in views)), 750)
    client.update_campaign("c", max_rank=2)  # demands a refit that owes nothing to the last
    client.refresh("c")
    assert scores(client, "c", "task-0", actions)[:, 0] == pytest.approx([1.5, 1, 0], abs=0.4)


@on_one_database
@pytest.mark.parametrize(
    ("settings", "crawlers", "size"),
    [({}, 1, 1000), ({"dimension": 1}, 2, 250)],
    ids=["columns", "effects alone"],
)
def test_busy_tasks_do_not_rewrite_an_ids_effect(client, settings, crawlers, size):
    client.create_campaign("c", policy="adaptive", **settings)
    actions, rates = list(map(Candidate, "abc")), [0.1, 0.3, 0.2]
    rng = np.random.default_rng(0)
    views = [(f"user-{n % 100}", n % 3) for n in range(1800)]
    load(client, [(user, actions[n], float(rng.random() < rates[n])) for user, n in views])
    before = scores(client, "c", "user-0", actions)[:, 0]
    # They click on the worst and shun the best, so their level alone does not explain them.
    load(
        client,
        [(f"crawler-{n // 2 % crawlers}", actions[n % 2], 1.0 - n % 2) for n in range(2000)],
        size,
    )
    assert scores(client, "c", "user-0", actions)[:, 0] == pytest.approx(before, abs=0.05)


@on_one_database
def test_a_busy_task_does_not_send_the_others_exploring(client):
    client.create_campaign("c", policy="adaptive", dimension=2)
    actions, rng = [Candidate("", row) for row in np.eye(2)], np.random.default_rng(0)
    views = [(f"user-{n % 30}", int(n >= 100)) for n in range(1000)]
    load(client, [(user, actions[n], float(rng.random() < 0.1 + 0.2 * n)) for user, n in views])
    before = scores(client, "c", "newcomer", actions)
    load(client, 1000 * [("crawler", actions[0], 1.0)])
    assert scores(client, "c", "newcomer", actions) == pytest.approx(before, abs=0.025)


@on_one_database
def test_a_site_is_not_overruled_by_a_few_trial_tasks(client):
    client.create_campaign("c", policy="adaptive", dimension=1)
    actions = list(map(Candidate, "ab"))
    trials = [(f"trial-{n}", actions[0], float(n == 0)) for n in range(4)]
    views = [("site", actions[n % 2], float(n % 200 in {0, 1, 3, 5, 7})) for n in range(4000)]
    load(client, trials + views)
    assert scores(client, "c", "site", actions)[:, 0] == pytest.approx([0.01, 0.04], abs=0.006)


@on_one_database
def test_a_quiet_spell_does_not_erase_the_model(client):
    client.create_campaign("c", policy="adaptive", dimension=2)
    rng = np.random.default_rng(0)
    offers = [Candidate("", x) for x in rng.normal(size=(1000, 2))]
    clicks = [float(x.features[0] + rng.normal() > 1.5) for x in offers]
    load(client, [(f"old-{n % 100}", offers[n], clicks[n]) for n in range(1000)])
    quiet = [LogEntry(f"quiet-{n}", "r", offers[n % 1000], 0.0) for n in range(5000)]
    for start in range(0, len(quiet), 1000):
        client.import_log("c", quiet[start : start + 1000])
    client.update_campaign("c", max_rank=2)  # demands a refit that owes nothing to the last
    client.refresh("c")
    for task in "old-0", "newcomer":
        good, other, bad = scores(client, "c", task, [[1.0, 0], [0, 1.0], [-1.0, 0]])[:, 0]
        assert good > other > bad


@on_one_database
@pytest.mark.parametrize(("tasks", "value"), [(1, 1e5), (5, 2.0**63)])
def test_one_absurd_feature_does_not_set_its_scale(client, tasks, value):
    client.create_campaign("c", policy="adaptive", dimension=1)
    rng = np.random.default_rng(0)

    def priced(count):
        prices = rng.uniform(1, 100, count)
        rewards = rng.normal(-prices / 50, 0.1)
        return [(f"shop-{n % tasks}", Candidate("", [prices[n]]), rewards[n]) for n in range(count)]

    load(client, priced(200))
    load(client, [("shop-0", Candidate("", [value]), -1.0), *priced(200)])
    found = scores(client, "c", "shop-0", [[10.0], [90.0]])[:, 0]
    assert found == pytest.approx([-0.2, -1.8], abs=0.15)


@on_one_database
@pytest.mark.parametrize(("lists", "reward"), [(1, 1e9), (1500, 1.0)], ids=["value", "task"])
def test_exposures_are_not_set_by_one(client, lists, reward):
    client.create_campaign("c", policy="adaptive", dimension=2, seed=0)
    rng = np.random.default_rng(0)

    def show(tasks, pay):
        decisions = client.select_actions("c", [Request(t, np.eye(2), slots=2) for t in tasks])
        rewards = [Reward(d.id, pay(slot), slot=slot) for d in decisions for slot in (0, 1)]
        client.report_rewards("c", rewards)

    for _ in range(4):
        show([f"user-{n % 100}" for n in range(500)], lambda s: float(rng.random() < 0.5 - 0.3 * s))
        client.refresh("c")
    before = client.get_campaign("c").slot_exposures
    assert before[1] == pytest.approx(0.4, abs=0.06)
    for start in range(0, lists, 500):
        show(min(lists - start, 500) * ["crawler"], lambda slot: reward * slot)
    assert client.get_campaign("c").slot_exposures[1] < before[1] + 0.2


@pytest.mark.parametrize(("budget", "share"), [(1000, 500), (100, 87), (23, 10), (9, 3), (1, 1)])
def test_a_busy_task_gets_only_what_the_others_leave_of_a_refits_budget(budget, share):
    assert even_share([10, 500, 3], budget) == share
