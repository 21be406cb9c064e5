import numpy as np
import pytest
from scipy.stats import binom

from cobandit_learning.intervals import bounded_interval, plausible_range, score_interval


def test_with_no_jump_it_is_the_normal_interval():
    assert score_interval(5.0, 4.0, 100, 0.0, 0.0) == pytest.approx((5, 4.608, 5.392), abs=1e-3)


def test_no_click_in_a_hundred_allows_nearly_four():
    assert bounded_interval(0.0, 0.0, 100, (0.0, 1.0)) == pytest.approx((0, 0, 0.0384), abs=1e-4)


@pytest.mark.parametrize("rows", [5, 30, 1000])
@pytest.mark.parametrize("rate", [0.0005, 0.003, 0.02, 0.15, 0.5, 0.97])
def test_it_covers_any_rate_of_clicks(rows, rate):
    clicks = np.arange(rows + 1)
    found = [bounded_interval(p, p * (1 - p), rows, (0.0, 1.0)) for p in clicks / rows]
    covered = [each.lower <= rate <= each.upper for each in found]
    assert binom.pmf(clicks, rows, rate) @ covered > 0.94


def test_rewards_that_never_differ_still_leave_room():
    assert [plausible_range(x, x) for x in (0.0, 1.0, -3.0)] == [(0, 1), (0, 1), (-3, 0)]
