from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cobandit_learning.linear.history import (
    LONGEST_INTERVAL,
    History,
    Outcome,
    next_compaction_point,
)
from cobandit_learning.linear.sufficient_statistics import SufficientStatistics


def history(outcomes, half_life=None, splits=()):
    made = History(SufficientStatistics.empty(0), 0, 0.0, half_life)
    for start, end in pairwise([0, *sorted(splits), len(outcomes)]):
        made.extend(outcomes[start:end])
    return made


def gram(statistics):
    return statistics.rows.T @ statistics.rows


def test_compaction_points_begin_close_together_and_are_never_far_apart():
    reached = sorted({next_compaction_point(position) for position in range(5000)})
    assert reached[:6] == [8, 12, 16, 24, 32, 48]
    assert all(
        next_compaction_point(position - 1) == position < next_compaction_point(position)
        for position in reached
    )
    assert max(np.diff(reached)) == LONGEST_INTERVAL


def test_an_outcome_is_a_row_scaled_by_the_root_of_its_decayed_weight():
    statistics = history([Outcome(np.array([2.0]), 6.0, 0.5, time=0.0)], 10).statistics(2, now=10.0)
    np.testing.assert_allclose(statistics.rows, [[0.5, 1, 0, 3]])
    assert statistics.count == 0.5


@given(st.lists(st.integers(0, 70), max_size=6), st.sampled_from([None, 30.0]))
def test_statistics_are_the_weighted_sum_however_outcomes_arrive(splits, half_life):
    """They come out of the order of their times, and the later ones have more features."""
    rng = np.random.default_rng(0)
    rows, weights, times = rng.normal(size=(70, 6)), rng.random(70), 100 * rng.random(70)
    rows[:, 0], rows[:30, 3:5] = 1, 0
    outcomes = [
        Outcome(np.trim_zeros(row[1:-1], "b"), row[-1], weight, time)
        for row, weight, time in zip(rows, weights, times, strict=True)
    ]
    made = history(outcomes, half_life, splits)
    kept = 0.5 ** ((120 - times) / half_life) if half_life else np.ones(70)
    statistics = made.statistics(4, now=120.0)
    np.testing.assert_allclose(gram(statistics), rows.T * weights * kept @ rows, atol=1e-10)
    assert statistics.count == pytest.approx(kept.sum())
    assert (made.compacted_position, len(made.recent), statistics.rows.shape) == (64, 6, (6, 6))


@given(st.lists(st.integers(0, 40), max_size=6))
def test_grouping_changes_no_bit(splits):
    """A refit's random draws meet the rows themselves, so even a sign would change the choices."""
    outcomes = [Outcome(x, x[0], 1.0, 0.0) for x in np.random.default_rng(0).normal(size=(40, 3))]
    whole, in_parts = (history(outcomes, splits=each).statistics(3, 0.0) for each in ((), splits))
    np.testing.assert_array_equal(in_parts.rows, whole.rows)


def test_an_outcome_without_weight_is_not_counted():
    assert history(9 * [Outcome(np.ones(1), 1.0, 0.0, 0.0)]).statistics(1, 0.0).count == 0


def test_a_clock_that_runs_behind_makes_nothing_heavier():
    made = history(9 * [Outcome(np.ones(1), 1.0, 1.0, time=100.0)], half_life=1.0)
    assert made.statistics(1, now=0.0).count == 9


@pytest.mark.parametrize("place", [20, 62, 63])
def test_one_outcome_from_a_clock_that_was_ahead_does_not_stop_learning(place):
    outcomes = [Outcome(np.ones(1), 1.0, 1.0, n + 1e6 * (n == place)) for n in range(200)]
    assert history(outcomes, half_life=1e4).statistics(1, now=200.0).count > 130


def test_a_feature_unseen_for_a_hundred_thousand_outcomes_decays_to_nothing():
    rare, usual = np.array([0.0, 1.0]), np.array([1.0])
    outcomes = [Outcome(usual if n else rare, 1.0, 1.0, float(n)) for n in range(100_001)]
    found = gram(history(outcomes, 20.0, range(0, 100_000, 5000)).statistics(2, 100_000.0))
    assert found[1, 1] == pytest.approx(1 / (1 - 0.5 ** (1 / 20)))
    assert np.abs(found[2]).max() < 1e-300


def test_resizing_keeps_the_target_last():
    statistics = SufficientStatistics(np.array([[1.0, 2, 3, 9]]), 1.0)
    assert statistics.resized(3).rows.tolist() == [[1, 2, 3, 0, 9]]
    assert statistics.resized(1).rows.tolist() == [[1, 2, 9]]


@pytest.mark.parametrize("count", [5, 40])
def test_statistics_without_a_part_are_those_of_the_rest_in_any_units(count):
    scaler = np.array([1, 1e-6, 1e6, 0, 1, 1])
    rows = np.random.default_rng(0).normal(size=(count, 6)) * scaler
    whole = SufficientStatistics.empty(4).joined(SufficientStatistics(rows, count))
    rest, scale = whole.without(SufficientStatistics(rows[:3], 3)), np.where(scaler, scaler, 1)
    assert rest.count == count - 3
    found, wanted = rest.rows / scale, rows[3:] / scale
    np.testing.assert_allclose(found.T @ found, wanted.T @ wanted, atol=1e-9)
    assert whole.without(whole).rows.shape == (0, 6)


@pytest.mark.parametrize("junk", [1e7, -1.8e9, 1.8e18])
@pytest.mark.parametrize("place", [0, 30])
def test_a_huge_target_that_is_taken_out_leaves_nothing(junk, place):
    rng = np.random.default_rng(0)
    good = [Outcome(rng.normal(size=3), rng.random(), 1.0, 0.0) for _ in range(70)]
    bad = Outcome(rng.normal(size=3), junk, 1.0, 0.0)
    wanted = gram(history(good).statistics(3, 0.0))

    erased = history([*good[:place], bad, *good[place:]])
    assert gram(erased.statistics(3, 0.0))[-1, -1] == pytest.approx(junk**2)
    erased.remove([bad])
    retracted = history([*good[:place], bad, *good[place:50], replace(bad, weight=-1), *good[50:]])

    for each in erased, retracted:
        np.testing.assert_allclose(gram(each.statistics(3, 0.0)), wanted, atol=1e-9)
