import numpy as np
import pytest

from cobandit_learning import delays


def histogram(seconds):
    return delays.tallies(np.asarray(seconds, float)).sum(axis=0)


def wait(own, campaign=None):
    return delays.miss_after(histogram(own)[None], histogram(campaign or own)).item()


def test_a_miss_waits_for_the_mean_delay():
    seconds = np.random.default_rng(0).exponential(600, 5000).tolist()
    assert wait(seconds) == pytest.approx(600, rel=0.2)


def test_it_outlasts_a_constant_delay_and_lasts_a_second():
    assert 60 <= wait([60] * 10) < 90
    assert wait([0] * 10) == 1


def test_a_few_very_late_rewards_delay_the_lift_and_not_the_misses():
    seconds = [5] * 85 + [86_400] * 15
    assert wait(seconds) < 8
    assert delays.settled_after(histogram(seconds)) >= 86_400


def test_an_action_starts_from_the_campaigns_delays():
    campaign = [5] * 900 + [500] * 100
    assert wait([], campaign) < 8 < 500 <= wait([500] * 20, campaign)
