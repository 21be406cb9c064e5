"""`factor` through a server. tests/learning/factor has the model's own tests."""

from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare

from cobandit_client import CATALOGUE, Candidate, LogEntry, Request, Reward
from cobandit_store import tables
from cobandit_store.arrays import unpack
from tests.faults.watching import rows
from tests.server.calls import metric, on_one_database, refused, scores, teach

ITEMS = [Candidate(f"item-{n}", {"colour": ("red", "blue")[n % 2]}) for n in range(6)]
TASKS = [f"task-{n}" for n in range(12)]


def two_camps(client, rounds=8, name="c", **settings):
    """Even tasks click on red items, and odd ones on blue."""
    client.create_campaign(name, seed=0, **settings)
    client.put_actions(name, ITEMS)
    rng = np.random.default_rng(0)

    def pay(request, decision):
        return rng.random() < (0.7 if TASKS.index(request[0]) % 2 == decision.index % 2 else 0.1)

    for _ in range(rounds):
        teach(client, name, [(task, CATALOGUE) for task in 5 * TASKS], pay)


@on_one_database
@pytest.mark.parametrize(
    ("settings", "policy"),
    [({}, "factor"), ({"dimension": 3}, "adaptive"), ({"max_dimension": 64}, "adaptive")],
)
def test_it_is_the_default_unless_a_dimension_is_set(client, settings, policy):
    assert client.create_campaign("c", **settings).settings["policy"] == policy


@on_one_database
@pytest.mark.parametrize(
    ("name", "value"), [("max_dimension", 64), ("ridge", 1), ("exploration", -1), ("max_rank", 0)]
)
def test_a_setting_that_does_not_suit_it_is_refused(client, name, value):
    with refused("INVALID_ARGUMENT", f"settings.{name}"):
        client.create_campaign("c", policy="factor", **{name: value})


@on_one_database
@pytest.mark.parametrize("holdout", [None, 0.2])
def test_choices_follow_their_logged_probabilities(client, holdout):
    two_camps(client, rounds=1, holdout=holdout, exploration=4)
    request = Request("task-0", CATALOGUE, exclude=["item-5"], slots=2, explain=True)
    made = [d for _ in range(4) for d in client.select_actions("c", 1000 * [request])]
    first = [each.probability for each in made[0].candidates]
    assert max(first) > 2 * min(first) > 0
    counts = np.bincount([d.index for d in made], minlength=5)
    assert chisquare(counts, len(made) * np.array(first)).pvalue > 0.001

    lists = Counter(tuple((s.index, s.probability) for s in d.slots) for d in made)
    stated = np.array([top[1] * second[1] for top, second in lists])
    assert stated.sum() == pytest.approx(1, abs=0.002)
    assert chisquare([*lists.values()], len(made) * stated / stated.sum()).pvalue > 0.001


@on_one_database
def test_without_exploration_it_is_greedy(client):
    two_camps(client, rounds=2)
    client.update_campaign("c", exploration=0)
    decision = client.select_action("c", "task-1", CATALOGUE, slots=6)
    assert [(slot.probability, slot.width) for slot in decision.slots] == 6 * [(1, 0)]
    expected = [slot.expected_reward for slot in decision.slots]
    assert expected == sorted(expected, reverse=True)


@on_one_database
def test_with_a_seed_choices_repeat_without_a_refresh(client):
    def choices(name):
        client.create_campaign(name, seed=5)
        found = []
        for _ in range(15):
            made = client.select_actions(name, [(task, ITEMS) for task in TASKS])
            client.report_rewards(name, [(d.id, float(d.index % 3 == 0)) for d in made])
            found += [(d.index, d.probability) for d in made]
        return found

    assert choices("one") == choices("other")


def test_the_basis_and_the_tasks_places_are_served_and_stored(client, server):
    two_camps(client, holdout=0.3)  # so that each task also sees what it dislikes
    campaign, task = client.get_campaign("c"), client.get_task("c", "task-0", nearest=5)
    assert (campaign.phase, campaign.dimension, campaign.rank) == ("optimistic", 8, 1)
    direction = dict(zip(campaign.feature_names, campaign.basis[:, 0], strict=True))
    assert (
        direction["colour=red"] * task.weights[0] > 0 > direction["colour=blue"] * task.weights[0]
    )
    assert {neighbour.task for neighbour in task.nearest} == set(TASKS[2::2])
    [stored] = rows(server.db, tables.estimates.select().filter_by(task="task-0"))
    assert stored.model_version == campaign.model_version
    assert [*unpack(stored.weights), *unpack(stored.gram)] == [*task.weights, *task.gram.flat]
    assert metric(server, "estimated_regret_total", campaign="c") > 0


@on_one_database
def test_the_basis_of_vectors_has_a_row_for_each_place(client):
    client.create_campaign("c", policy="factor", dimension=12, seed=0)
    rng = np.random.default_rng(0)
    for _ in range(10):
        requests = [(task, rng.normal(size=(4, 12))) for task in 3 * TASKS]
        teach(client, "c", requests, lambda r, d: r[1][d.index, 10] * (TASKS.index(r[0]) - 5.5))
    campaign = client.get_campaign("c")
    assert (campaign.basis.shape, campaign.feature_names) == ((12, 1), ())
    assert campaign.basis[10, 0] > 0.98


@on_one_database
def test_one_calls_many_names_take_nothing_from_later_ones(client):
    client.create_campaign("c")
    client.select_action("c", "greedy", [{"title": f"title {n}"} for n in range(3000)])
    client.select_action(
        "c", "t", [Candidate("a", {"price": 3, "tags": ["x"], "text": [1.0, 2.0]})]
    )
    assert {"id:a", "price", "tags=x", "text[1]"} <= set(client.get_campaign("c").feature_names)


@on_one_database
@pytest.mark.parametrize("order", [1, -1], ids=["clicks last", "clicks first"])
def test_an_import_that_is_sorted_by_reward_gives_its_rates(client, order):
    client.create_campaign("c")
    rates = {"a": 0.02, "b": 0.05, "c": 0.2}
    log = sorted((float(n < 2000 * rate), id_) for id_, rate in rates.items() for n in range(2000))
    entries = [LogEntry("t", str(n), Candidate(id_), y) for n, (y, id_) in enumerate(log[::order])]
    for start in range(0, len(entries), 1000):
        client.import_log("c", entries[start : start + 1000])
        client.refresh("c")
    found = scores(client, "c", "t", list(map(Candidate, rates)))[:, 0]
    assert found == pytest.approx([*rates.values()], abs=0.01)


@on_one_database
def test_a_lower_slot_does_not_make_its_action_look_worse(client, server):
    client.create_campaign("c", seed=0, default_reward=0, reward_window=1, holdout=0.3)
    rates, seen, rng = np.array([0.5, 0.4, 0.3, 0.2]), [1, 0.5, 0.25], np.random.default_rng(0)
    for _ in range(12):
        made = client.select_actions("c", 250 * [Request("t", ITEMS[:4], slots=3)])
        shown = [(d.id, n, seen[n] * rates[s.index]) for d in made for n, s in enumerate(d.slots)]
        client.report_rewards(
            "c", [Reward(id_, 1, slot=n) for id_, n, p in shown if rng.random() < p]
        )
        server.wait(2)
        client.refresh("c")
    assert client.get_campaign("c").slot_exposures == pytest.approx(seen, abs=0.08)
    assert scores(client, "c", "t", ITEMS[:4])[:, 0] == pytest.approx(rates, abs=0.06)


@on_one_database
def test_with_a_half_life_or_without_it_follows_a_change_of_tastes(client, server):
    def share_of_the_new_best(name, **settings):
        client.create_campaign(name, seed=0, **settings)
        rng = np.random.default_rng(0)
        for best in [0] * 20 + [1] * 8:

            def pay(_, decision, best=best):
                return rng.random() < (0.6 if decision.index == best else 0.3 - 0.2 * (best == 0))

            made = teach(client, name, 50 * [("t", ITEMS[:2])], pay)
            server.wait(60)
        return np.mean([decision.index for decision in made])

    assert share_of_the_new_best("fading", half_life=120) > 0.9
    assert share_of_the_new_best("by-itself") > 0.5
