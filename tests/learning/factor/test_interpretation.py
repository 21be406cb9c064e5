"""Erasing a long id from a model that cannot be learned again."""

import numpy as np

from cobandit_learning.factor.algorithm import Factor
from cobandit_learning.features.values import Action, Candidates, Named
from cobandit_learning.online import Outcome, RewardRule
from cobandit_learning.request import Request
from cobandit_server.jobs.targets import OneVisitor

ANN = 1234567890123456789
ACTIONS = [Action("a"), Action("b")]


def test_a_long_id_is_forgotten_and_its_neighbours_are_not():
    def context(user):
        return Named((("Card Holder",),), (user,))

    def lead(user):
        [scores] = model.score([Request("t", Candidates.of(ACTIONS), context(user))], 0.0)
        return np.diff(scores.expected).item() * (user % 2 * 2 - 1)

    model, users = Factor().model(RewardRule()), range(ANN - 4, ANN + 5)
    pairs = [(user, n) for user in users for n in (0, 1)]
    model.learn([Outcome("t", context(u), ACTIONS[n], float(u % 2 == n)) for u, n in pairs * 20])
    assert min(map(lead, users)) > 0.6
    model.forget(Factor().context_digest(OneVisitor("card_holder", str(ANN)).values))
    assert lead(ANN) < 0.3
    assert min(lead(user) for user in users if user != ANN) > 0.6
