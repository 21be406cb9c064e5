import pytest
from numpy.testing import assert_allclose

from cobandit_learning.factor import window
from tests.learning.factor.harness import expected, same_state, shuffled, taught, views


def clicked_late(misses, reward):
    return [
        each for miss in misses for each in (miss._replace(sign=-1), miss._replace(reward=reward))
    ]


@pytest.mark.parametrize("lag", [500, pytest.param(window.MOST_OUTCOMES, marks=pytest.mark.slow)])
def test_corrected_misses_teach_what_timely_rewards_would(lag):
    """Half of one action's clicks come late, so without corrections it would look no better."""
    late, outcomes, count = {}, [], min(10 * lag, 60_000)
    stream = shuffled(views("quick", count, 0.3) + views("slow", count, 0.4))
    for n, each in enumerate(stream):
        each = each._replace(time=float(n))
        if each.action.id == "slow" and each.reward and n % 2:
            each = each._replace(reward=0.0)
            late[n + lag] = clicked_late([each], 1.0)
        outcomes += [each, *late.pop(n, ())]
    model = taught(outcomes)
    assert_allclose(expected(model, ["quick", "slow"]), [0.3, 0.4], atol=0.03)


def test_retractions_do_not_depend_on_batching():
    slow = views("slow", 60, 0.0)
    outcomes = shuffled(slow + views("quick", 60, 0.2)) + clicked_late(slow[::3], 3.0)
    one_by_one = taught([])
    for each in outcomes:
        one_by_one.learn([each])
    assert same_state(one_by_one, taught(outcomes))
