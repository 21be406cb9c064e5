import math

import numpy as np
import pytest

from benchmarks.platforms import STREAMS, false_alarms, looks
from benchmarks.platforms.lift_interval import SHOPS, is_fooled, looks_at, tallies, visits
from cobandit_learning import lift


def lift_of(policy, holdout, slots=1.0):
    sides = [np.array(rewards, float) for rewards in (policy, holdout)]
    return lift.lift(*(tallies(side, slots).sum(axis=0) for side in sides))


def test_a_case_worked_by_hand():
    # The variance is 1 on each side and 1.25 pooled, and 100 outcomes are one mixture scale.
    radius = math.sqrt(2 * 1.25 / 100 * 2 * math.log(2 / 0.05**2))
    found = lift_of(50 * [1, 3], 50 * [0, 2])
    assert found == pytest.approx((100, 100, 2, 1, 1 - radius, 1 + radius))


def test_a_list_is_worth_no_more_than_one_outcome():
    single, listed = (lift_of(50 * [0, 2], 50 * [0, 2], slots) for slots in (1.0, 4.0))
    assert listed.upper == pytest.approx(2 * single.upper)


@pytest.mark.parametrize(
    ("policy", "holdout"),
    [([], []), (500 * [0, 1], 20 * [0, 1]), *((500 * [x], 500 * [x]) for x in (0, -1, 0.1))],
    ids=["no outcomes", "few on one side", "all 0", "all -1", "all 0.1"],
)
def test_the_interval_is_infinite_until_there_is_a_spread_to_go_by(policy, holdout):
    assert lift_of(policy, holdout)[-2:] == (-math.inf, math.inf)


@pytest.mark.parametrize("name", STREAMS)
def test_constant_looking_raises_few_false_alarms(name):
    assert false_alarms(STREAMS[name], runs=60, decisions=10_000) <= 0.05


@pytest.mark.parametrize("name", SHOPS)
def test_repeat_visitors_with_heavy_tailed_revenue_raise_few_false_alarms(name):
    assert false_alarms(SHOPS[name], runs=60, decisions=10_000) <= 0.05


def test_the_same_visitors_fool_an_interval_whose_unit_is_the_visit():
    def fooled(seed):
        _, held, spent = visits(SHOPS["the same regulars"], np.random.default_rng(seed), 10_000)
        return is_fooled(looks_at(held, tallies(spent)))

    assert np.mean([fooled(seed) for seed in range(20)]) > 0.2


def test_the_same_looks_fool_an_interval_that_is_meant_for_one():
    def fooled(seed):
        return any(
            abs(look.policy_mean - look.holdout_mean)
            > 1.96 * math.sqrt(1 / look.policy_outcomes + 1 / look.holdout_outcomes)
            for look in looks(STREAMS["Gaussian"], seed, 10_000)
            if math.isfinite(look.lower)
        )

    assert np.mean([fooled(seed) for seed in range(20)]) > 0.2


@pytest.mark.parametrize(
    ("name", "gain"), [("Gaussian", 0.15), ("correlated slots", 0.2), ("drifting mean", -0.5)]
)
def test_a_real_difference_is_found_and_covered_throughout(name, gain):
    for seed in range(3):
        seen = list(looks(STREAMS[name], seed, 10_000, gain))
        assert all(look.lower < gain < look.upper for look in seen)
        assert seen[-1].lower * seen[-1].upper > 0


def test_a_doubled_click_rate_is_found_with_a_small_holdout():
    assert lift_of(9000 * [1] + 81_000 * [0], 100 * [1] + 1900 * [0]).lower > 0
