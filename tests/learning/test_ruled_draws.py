"""Under rules, the logged probabilities are those with which the lists are drawn."""

from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare

from cobandit_learning.features.columns import Column
from cobandit_learning.features.values import Candidates
from cobandit_learning.lists.draw import Serving, draw
from cobandit_learning.lists.scores import Scores
from cobandit_learning.request import Cap, Request

COUNT, SLOTS, DRAWS = 6, 3, 1500


def cap(most, *tags):
    """Each candidate has the letters of its word as tags."""
    rows = [row for row, own in enumerate(tags) for _ in own]
    return Cap(Column.of(rows, list("".join(tags)), COUNT), most)


VARIETY = cap(1, "a", "a", "ab", "b", "c", "")
RULES = {
    "a filter": {"excluded": np.array([0, 3])},
    "a pin": {"pins": {0: 4}},
    "variety": {"caps": [VARIETY]},
    "lists that may end early": {"caps": [cap(1, "a", "a", "abc", "b", "c", "c")]},
    "all at once": {"caps": [VARIETY], "pins": {1: 4}, "excluded": np.array([1])},
    "slots' own exclusions": {"caps": [VARIETY], "permitted": ~np.eye(SLOTS, COUNT, dtype=bool)},
}
SERVINGS = {
    "policy": Serving(),
    "random holdout": Serving(0.3),
    "ordered holdout": Serving(0.3, holdout_keeps_order=True, own_order=np.arange(COUNT) * 1.0),
}


def scores_of(rng, *, is_soft, slot_order=None):
    priorities = rng.random(COUNT) if is_soft else np.array([1.0, 1, 1, 1, 0, 0])
    temperatures = np.full(COUNT, 0.7) if is_soft else None
    return Scores(priorities, np.zeros(COUNT), priorities, temperatures, slot_order=slot_order)


def drawn_lists(request, scores, serving, rng):
    """How often each list came, and the probabilities that it was logged with."""
    counts, logged = Counter(), {}
    for side, uniform in rng.random((DRAWS, 2)):
        found = draw(request, scores, serving._replace(held_out=side < serving.holdout), uniform)
        counts[served := tuple(found.served)] += 1
        assert logged.setdefault(served, found.probabilities) == found.probabilities
        lead = found.lead
        assert found.first_slot[served[lead]] == pytest.approx(found.probabilities[lead])
        for slot, pinned in request.pins.items():
            assert (served[slot], found.probabilities[slot]) == (pinned, 1)
    return counts, logged


def assert_as_often_as_logged(counts, logged):
    chances = np.array([np.prod(logged[each]) for each in counts])
    assert 0.98 < chances.sum() < 1 + 1e-9  # the rest is of lists too rare to have come
    assert chisquare(list(counts.values()), chances * DRAWS / chances.sum()).pvalue > 1e-4


@pytest.mark.parametrize("serving", SERVINGS)
@pytest.mark.parametrize("rules", RULES)
def test_a_list_comes_as_often_as_the_product_of_its_probabilities(rules, serving):
    rng = np.random.default_rng(0)
    request = Request("t", Candidates(None, np.eye(COUNT)), slots=SLOTS, **RULES[rules])
    scores = scores_of(rng, is_soft=True, slot_order=[2, 0, 1] if "ordered" in serving else None)
    assert_as_often_as_logged(*drawn_lists(request, scores, SERVINGS[serving], rng))


@pytest.mark.parametrize("rules", ["variety", "all at once"])
def test_so_it_does_for_a_policy_that_only_breaks_ties_at_random(rules):
    rng = np.random.default_rng(0)
    request = Request("t", Candidates(None, np.eye(COUNT)), slots=SLOTS, **RULES[rules])
    scores = scores_of(rng, is_soft=False)
    assert_as_often_as_logged(*drawn_lists(request, scores, Serving(0.3), rng))
