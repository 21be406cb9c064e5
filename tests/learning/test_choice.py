import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cobandit_learning.lists import choice


def ranking(scores, slots, excluded=None, widths=0.0):
    scores = np.array(scores, float)
    withheld = None if excluded is None else np.array(excluded, np.intp)
    return choice.by_score(scores + widths, np.zeros_like(scores) + widths, withheld, slots)


def test_the_best_sum_of_reward_and_width_comes_first():
    tiers = ranking([3, 1, 2, 0], 3, widths=np.array([0, 5, 0, 0]))
    assert tiers.draw(3, 0.5) == [1, 0, 2]


@pytest.mark.parametrize("unit", [1e-40, 1.0, 1e40])
def test_rounding_is_a_tie_and_a_small_difference_is_not_in_any_unit(unit):
    (tied,) = ranking(unit * np.array([0.1 + 0.2, 0.3, 0.3 - 1e-7]), 1, widths=unit).groups
    assert tied.tolist() == [0, 1]


@pytest.mark.parametrize("broken", [np.nan, np.inf, -np.inf])
@pytest.mark.filterwarnings("ignore:invalid value")
def test_scores_that_have_overflowed_still_give_a_list(broken):
    for tiers in ranking([1, broken, 2, 3], 3, [3]), ranking([1, 0, 2, 3], 3, [3], broken):
        served = tiers.draw(3, 0.5)
        assert sorted(served) == [0, 1, 2] and all(isinstance(n, int) for n in served)


@given(st.lists(st.integers(-2, 2), min_size=2, max_size=8), st.data())
def test_a_list_is_in_score_order_and_each_slots_probabilities_sum_to_one(scores, data):
    every = range(len(scores))
    excluded = data.draw(st.sets(st.sampled_from(every), max_size=len(scores) - 1))
    slots = data.draw(st.integers(1, len(scores) - len(excluded)))
    tiers = ranking(scores, slots, list(excluded))
    served = tiers.draw(slots, data.draw(st.floats(0, 1, exclude_max=True)))
    assert len(set(served) - excluded) == slots
    best = sorted((scores[n] for n in every if n not in excluded), reverse=True)
    assert [scores[n] for n in served] == best[:slots]
    for slot, candidate in enumerate(served):
        assert sum(tiers.probability(slot, n) for n in every) == pytest.approx(1)
        assert tiers.probability(slot, candidate) > 0


@pytest.mark.parametrize("slots", [1, 3])
@pytest.mark.parametrize("kind", ["by_score", "at_random", "in_order"])
def test_draws_come_as_often_as_their_probabilities_say(kind, slots):
    allowed = np.array([0, 1, 3, 4, 5])
    tiers = {
        "by_score": ranking([1, 2, 9, 2, 1, 1], slots, [2]),
        "at_random": choice.at_random(allowed),
        "in_order": choice.in_order(allowed, None, slots),
    }[kind]
    served = np.array([tiers.draw(slots, u) for u in np.arange(1500) / 1500])
    for slot in range(slots):
        stated = [tiers.probability(slot, n) for n in range(6)]
        assert np.bincount(served[:, slot], minlength=6) / 1500 == pytest.approx(stated, abs=0.04)
