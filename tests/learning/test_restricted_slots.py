from itertools import permutations

import numpy as np
import pytest

from cobandit_learning.features.values import Candidates
from cobandit_learning.lists.choice import Holdout
from cobandit_learning.lists.layout import Layout
from cobandit_learning.lists.restricted_slots import can_be_filled
from cobandit_learning.lists.slot_by_slot import SlotBySlot
from cobandit_learning.request import Request


def by_weights(weights):
    def choose(left):
        chances = np.zeros(len(weights))
        chances[left] = weights[left] / weights[left].sum()
        return chances

    return choose


@pytest.mark.parametrize("seed", range(20))
def test_every_permitted_list_can_be_drawn_and_their_probabilities_add_up(seed):
    rng = np.random.default_rng(seed)
    permitted = rng.random((4, 5)) < 0.5
    lists = [each for each in permutations(range(5), 4) if permitted[range(4), each].all()]
    assert can_be_filled(permitted) == bool(lists)
    if lists:
        layout = Layout(Request("t", Candidates(None, np.eye(5)), slots=4, permitted=permitted))
        own = SlotBySlot(layout.open_to, by_weights(rng.random(5)))
        holdout = Holdout(0.3, SlotBySlot(layout.open_to, by_weights(np.ones(5))))
        chances = [np.prod(own.probabilities(each, holdout)) for each in lists]
        assert min(chances) > 0 and sum(chances) == pytest.approx(1)
        assert all(tuple(own.draw(4, uniform)) in lists for uniform in rng.random(5))
