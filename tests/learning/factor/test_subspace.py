"""What tasks share: the latent part, and the basis that is published."""

import numpy as np
import pytest
from scipy.stats import norm

from tests.learning.factor.harness import expected, outcome, taught

TASKS, ITEMS = [f"t{n}" for n in range(60)], [f"i{n:02}" for n in range(30)]


def two_camps(seed, strength):
    """Half of the tasks like the even items, and half the odd ones. None has seen them all."""
    rng = np.random.default_rng(seed)
    camps, kinds = (1 - 2 * (np.arange(len(each)) % 2) for each in (TASKS, ITEMS))
    chances = norm.cdf(-0.5 + strength * np.outer(camps, kinds))
    pairs = zip(rng.integers(60, size=4000), rng.integers(30, size=4000), strict=True)
    unseen = (0, 0), (0, 1), (1, 0), (1, 1)
    return kinds, [
        outcome(ITEMS[i], rng.random() < chances[t, i], TASKS[t])
        for t, i in pairs
        if (t, i) not in unseen
    ]


@pytest.mark.parametrize("seed", range(3))
def test_a_task_learns_of_ids_that_it_has_not_seen_from_tasks_like_it(seed):
    model = taught(two_camps(seed, 0.8)[1])
    (even, odd), (even_too, odd_too) = (expected(model, ITEMS[:2], task=t) for t in TASKS[:2])
    assert even > 2 * odd and odd_too > 2 * even_too


@pytest.mark.parametrize("seed", range(3))
def test_the_basis_is_the_direction_in_which_tasks_differ(seed):
    kinds, log = two_camps(seed, 0.8)
    model = taught(log)
    summary = model.summary(TASKS, 0.0)
    basis, names, _ = summary.basis
    assert (names, basis.shape[1]) == ([f"id:{item}" for item in ITEMS], 1)
    assert abs(basis[:, 0] @ kinds) / np.linalg.norm(kinds) > 0.95
    *known, newcomer = model.estimates(summary, [*TASKS, "new"], 0.0)
    sides = np.sign([each.weights.item() for each in known])
    assert len({*sides[::2]}) == len({*sides[1::2]}) == 1 and sides[0] != sides[1]
    assert newcomer.weights.item() == 0
    assert 0 < 3 * newcomer.gram.item() < min(each.gram.item() for each in known)


@pytest.mark.parametrize("seed", range(3))
def test_tasks_that_agree_have_rank_0(seed):
    assert taught(two_camps(seed, 0.0)[1]).summary(TASKS, 0.0).basis.columns.shape == (30, 0)


@pytest.mark.parametrize(("max_rank", "rank"), [(None, 3), (2, 2)])
def test_the_rank_is_found_up_to_max_rank(max_rank, rank):
    rng = np.random.default_rng(0)
    tastes = rng.normal(size=(60, 3)) @ rng.normal(size=(3, 10))
    log = [
        outcome({"x": x}, x @ tastes[n % 60] + rng.normal(0, 0.3), TASKS[n % 60])
        for n, x in enumerate(rng.normal(size=(1500, 10)))
    ]
    basis = taught(log, max_rank=max_rank).summary(TASKS, 0.0).basis.columns
    np.testing.assert_allclose(basis.T @ basis, np.eye(rank), atol=1e-9)
