"""The softmax, whose probabilities must be the true ones."""

from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from scipy.stats import chisquare

from cobandit_learning.features.values import Candidates
from cobandit_learning.lists import choice
from cobandit_learning.lists.draw import of_policy
from cobandit_learning.lists.scores import Scores, independent_regret
from cobandit_learning.lists.softmax import Softmax
from cobandit_learning.request import Request

SCORES = np.array([0.0, 1.0, -np.inf, 1.0, 0.4])
ALLOWED = np.array([0, 1, 3, 4])
HOLDOUTS = {
    "none": None,
    "random": choice.Holdout(0.3, choice.at_random(ALLOWED)),
    "first": choice.Holdout(0.3, choice.in_order(ALLOWED, None, 3)),
}


def test_a_gap_of_one_temperature_is_a_factor_of_e():
    softmax = Softmax(np.array([2.0, 1.5, 1.5]), 0.5)
    assert softmax.probabilities([0, 2, 1]) == pytest.approx([np.e / (np.e + 2), 0.5, 1])


@pytest.mark.parametrize("holdout", HOLDOUTS.values(), ids=HOLDOUTS)
@pytest.mark.parametrize("temperature", [0.0, 0.7])
@pytest.mark.parametrize("slots", [1, 3])
def test_a_list_comes_as_often_as_the_product_of_its_probabilities(holdout, temperature, slots):
    softmax, rng = Softmax(SCORES, temperature), np.random.default_rng(0)
    counts = Counter(
        tuple((holdout.distribution if holdout and side < 0.3 else softmax).draw(slots, uniform))
        for side, uniform in rng.random((4000, 2))
    )
    assert counts.keys() <= set(permutations(ALLOWED, slots))
    stated = np.array([np.prod(softmax.probabilities(served, holdout)) for served in counts])
    assert stated.sum() == pytest.approx(1)
    assert chisquare([*counts.values()], 4000 * stated).pvalue > 0.001


@pytest.mark.parametrize("uniform", [0.0, np.nextafter(1, 0)])
def test_a_candidate_without_a_chance_is_never_drawn(uniform):
    assert Softmax(np.array([-np.inf, 0.0, -1e9]), 1.0).draw(1, uniform) == [1]


def test_the_temperature_is_that_of_the_best_candidate_that_is_not_excluded():
    bounds, temperatures = np.array([1, 1.01, 2]), np.array([5.0, 0.0, 5.0])
    request = Request("t", Candidates(None, np.eye(3)), excluded=np.array([2]))
    own = of_policy(request, Scores(bounds, np.zeros(3), bounds, temperatures))
    assert own.first_slot(3).tolist() == [0, 1, 0]


def test_regret_is_the_gap_when_sure_and_the_expected_maximum_when_not():
    rng, allowed = np.random.default_rng(0), np.arange(2)
    assert independent_regret(np.array([1.0, 3.0, 9.0]), np.zeros(3), allowed, 0, rng) == 2
    unsure = [independent_regret(np.zeros(2), np.ones(2), allowed, 0, rng) for _ in range(300)]
    assert np.mean(unsure) == pytest.approx(1 / np.sqrt(np.pi), rel=0.05)
