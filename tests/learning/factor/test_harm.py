"""No one task, value or quiet spell rewrites what all share."""

import numpy as np
import pytest

from tests.learning.factor.harness import (
    chances,
    expected,
    outcome,
    scored,
    shuffled,
    taught,
    views,
)

RATES = {"worst": 0.1, "best": 0.3, "middling": 0.15}


def crowd(tasks=200, seed=0):
    log = shuffled([each for id_, rate in RATES.items() for each in views(id_, 1200, rate)], seed)
    return [each._replace(task=f"t{n % tasks}") for n, each in enumerate(log)]


@pytest.mark.parametrize("tasks", [10, 200])
@pytest.mark.parametrize("context", [{}, {"device": "phone"}])
@pytest.mark.parametrize(
    "flood",
    [{"worst": 1}, {"best": 0}, {"worst": 1, "best": 0, "middling": 0}],
    ids=["clicks the worst", "ignores the best", "both"],
)
def test_a_crawler_changes_little_for_the_others(tasks, context, flood):
    crawled = [outcome(id_, y, "crawler", context) for id_, y in flood.items()]
    honest = [each._replace(context=crawled[0].context) for each in crowd(tasks)]
    model = taught(honest + crawled * (6000 // len(flood)))
    for task in "t0", "new":
        found = expected(model, RATES, task=task, context=context)
        assert found == pytest.approx([*RATES.values()], abs=0.06)


@pytest.mark.parametrize("flood", [("worst", 1), ("best", 0)])
def test_a_crawler_is_not_taken_for_a_change(flood):
    log = crowd(10) + [outcome(*flood, "crawler")] * 3000
    model = taught([each._replace(time=float(n)) for n, each in enumerate(log)])
    assert expected(model, RATES) == pytest.approx([*RATES.values()], abs=0.06)
    assert not model.changes


def test_a_quiet_spell_of_one_visit_tasks_keeps_the_order():
    quiet = [outcome(id_, 0, f"visitor {n}") for n, id_ in enumerate([*RATES] * 3000)]
    model = taught(crowd(20) + quiet)
    assert not model.warming_up
    assert chances(scored(model, RATES))[1] > 0.9


def ratings(count, seed=0):
    rng = np.random.default_rng(seed)
    pairs = enumerate(rng.integers(2, size=count))
    return [outcome("ab"[k], rng.normal(2 * k - 1), f"t{n % 9}") for n, k in pairs]


@pytest.mark.parametrize("place", [0, 5, 900])
@pytest.mark.parametrize("absurd", [1e50, -1e9])
def test_one_absurd_reward_is_not_believed(place, absurd):
    log = ratings(1000)
    log.insert(place, outcome("a", absurd, "t0"))
    model = taught(log)
    found = np.array([expected(model, "ab", task=f"t{n}") for n in range(9)])
    assert found.mean(axis=0) == pytest.approx([-1, 1], abs=0.15)
    assert found[0] == pytest.approx([-1, 1], abs=0.5)


@pytest.mark.parametrize("seed", range(3))
def test_tasks_that_send_junk_are_muted(seed):
    rng = np.random.default_rng(seed)
    junk = [outcome("ab"[n % 2], rng.normal(0, 1e6), f"junk{n // 2 % 2}") for n in range(1000)]
    model = taught(shuffled(ratings(1000, seed) + junk, seed))
    assert expected(model, "ab", task="new") == pytest.approx([-1, 1], abs=0.2)
    assert model.summary(["t0", "junk0", "junk1"], 0.0).influence == {"junk0": 0, "junk1": 0}
