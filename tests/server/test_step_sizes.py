import numpy as np
import pytest

from cobandit_server.costs import STEP_SECONDS
from cobandit_server.jobs.step_sizes import FEWEST_ROWS, MOST_ROWS, StepSizer


def steps(fixed, per_row, seed, count=500):
    """The rows and the seconds of each, on a processor whose speed varies."""
    sizer, taken = StepSizer(), []
    for slowness in np.random.default_rng(seed).uniform(0.8, 1.25, count):
        taken.append((sizer.rows, (fixed + per_row * sizer.rows) * slowness))
        sizer.note(taken[-1][1])
    return np.array(taken).T


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("fixed", [0.001, 0.009, 0.012])
def test_a_fixed_cost_does_not_crowd_the_rows_out(fixed, seed):
    rows, seconds = steps(fixed, 0.0001, seed)

    assert 0.0001 * rows.mean() > STEP_SECONDS / 2
    assert seconds.mean() < fixed + STEP_SECONDS


def test_costly_rows_go_a_few_at_a_time():
    rows, _ = steps(0.001, 0.05, seed=0)

    assert set(rows[3:]) == {FEWEST_ROWS}


def test_cheap_rows_go_no_more_than_the_most_at_a_time():
    rows, _ = steps(0.001, 1e-7, seed=0)

    assert np.median(rows) == rows.max() == MOST_ROWS


def test_one_slow_probe_does_not_lead_to_long_steps():
    sizer, longest = StepSizer(), 0.0
    for _ in range(100):
        seconds = 0.0001 * sizer.rows
        longest = max(longest, seconds)
        sizer.note(5.0 if sizer.rows == FEWEST_ROWS else seconds)

    assert longest < 3 * STEP_SECONDS
