import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cobandit_learning import exposure

STEEP, FLAT = np.array([1, 0.5, 0.2]), np.ones(3)
DCG = 1 / np.log2([2, 3, 4])


def measured(rewards, expected, floor=0.0):
    """From lists x slots."""
    slots = zip(rewards.T, np.broadcast_to(expected, rewards.shape).T, strict=True)
    return exposure.exposures(np.array([exposure.tallies(*s, floor).sum(axis=0) for s in slots]))


def clicks(seen, lists, seed=0, rate=0.3):
    """In lists that put the better actions first, so that a slot's mean is not its exposure."""
    rng = np.random.default_rng(seed)
    appeal = -np.sort(-2 * rate * rng.random((lists, 3)))
    return 1.0 * (rng.random(appeal.shape) < appeal * seen), appeal


def test_without_outcomes_the_guess_is_the_discount_of_dcg():
    assert exposure.exposures(np.zeros((3, exposure.COLUMNS))) == pytest.approx(DCG)


@pytest.mark.parametrize("seen", [STEEP, FLAT], ids=["steep", "flat"])
@pytest.mark.parametrize(("floor", "unit"), [(0, 1), (-1, 1), (0, 500), (0, -1)])
def test_exposures_are_told_apart_from_appeal_in_any_units(seen, floor, unit):
    rewards, appeal = clicks(seen, 20_000)
    found = measured(floor + unit * rewards, floor + unit * appeal, floor)
    assert found == pytest.approx(seen, abs=0.05)


def test_lists_in_random_order_need_no_expected_rewards():
    rewards = np.random.default_rng(0).normal(4 * STEEP, 0.2, (20, 3))
    assert measured(rewards, np.nan) == pytest.approx(STEEP, abs=0.05)


@pytest.mark.parametrize("lists", [1, 3, 30])
def test_ratings_without_position_bias_are_left_alone_from_the_first(lists):
    ratings = np.random.default_rng(0).normal(4, 0.3, (50, lists, 3))
    assert np.mean([(measured(each, np.nan) == 1).all() for each in ratings]) > 0.9


def test_a_few_rare_clicks_do_not_outweigh_the_guess():
    found = [measured(*clicks(DCG, 300, seed, rate=0.01)) for seed in range(50)]
    assert np.min(found) > 0.2


def test_corrected_rewards_have_the_first_slots_mean_and_weigh_what_was_seen():
    rewards, weights = exposure.corrected(np.array([1.0, 1.0, -1.0]), STEEP, floor=-1.0)
    assert (rewards.tolist(), weights.tolist()) == ([1, 3, -1], STEEP.tolist())


@given(st.lists(st.sampled_from([0, 1, -1, 1e-50, 1e50]), min_size=12, max_size=12), st.booleans())
def test_exposures_stay_in_bounds_whatever_the_rewards(values, shuffled):
    rewards, expected = np.array(values, float).reshape(2, 2, 3)
    found = measured(rewards, np.nan if shuffled else expected)
    assert found.max() == 1 and ((found >= exposure.LOWEST) & (found <= 1)).all()


def summed(rewards, expected):
    slots = zip(rewards.T, np.broadcast_to(expected, rewards.shape).T, strict=True)
    return np.array([exposure.tallies(*s, 0.0).sum(axis=0) for s in slots])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("seen", "order"),
    [
        ([0.3, 1, 0.3], [1, 0, 2]),
        ([0.05, 0.5, 1], [2, 1, 0]),
        ([1, 0.2, 0.7], [0, 2, 1]),
        ([1, 1, 1], [0, 1, 2]),
        ([1, 0.3, 0.3], [0, 1, 2]),
    ],
)
def test_slots_are_filled_from_the_one_that_is_clearly_seen_most(seen, order, seed):
    found = exposure.attention(summed(*clicks(seen, 5000, seed)))
    assert found.exposures == pytest.approx(seen, abs=0.1)
    assert found.order == order


@pytest.mark.parametrize("lists", [10, 100, 1000])
def test_noise_seldom_changes_the_order_of_equal_slots(lists):
    orders = [exposure.attention(summed(*clicks(FLAT, lists, n))).order for n in range(50)]
    assert orders.count([0, 1, 2]) >= 48


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("seen", [[1, 0.4, 0.2], [0.4, 1, 0.2], [1, 1, 1]])
def test_imported_lists_are_not_judged_by_which_actions_each_slot_had(seen, seed):
    shown = 1000 + 12_000 * np.eye(3, dtype=int)  # the worst is mostly first
    paid = np.random.default_rng(seed).binomial(shown, np.outer([0.1, 0.3, 0.5], seen))
    found = exposure.attention(np.zeros((3, exposure.COLUMNS)), (shown, paid))
    assert found.exposures == pytest.approx(seen, abs=0.08)
