"""`factor` in a closed loop: it chooses, and learns what came of that."""

import numpy as np
import pytest

from cobandit_learning.factor.algorithm import Factor
from cobandit_learning.features.values import Candidates
from cobandit_learning.lists.draw import by_scores
from cobandit_learning.online import Outcome, RewardRule
from cobandit_learning.request import Request
from tests.learning.factor.harness import action, named

SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))]


def ids(count):
    return [f"a{n}" for n in range(count)]


class Site:
    def __init__(self, seed, half_life=None, batch=250):
        self.model = Factor().model(RewardRule(half_life=half_life))
        self.rng, self.now, self.batch = np.random.default_rng(seed), 1e9, batch

    def serve(self, offer, rates, count, visitors=(("t", {}),), amounts=1.0, clicks_first=False):
        """`rates` and `amounts` broadcast to visitors x actions.

        Gives who came, and what they were shown.
        """
        candidates = Candidates.of(list(map(action, offer)))
        requests = [Request(task, candidates, named(context)) for task, context in visitors]
        shape, came, shown = (len(visitors), len(offer)), [], []
        rates, amounts = np.broadcast_to(rates, shape), np.broadcast_to(amounts, shape)
        for _ in range(count // self.batch):
            self.now += 1
            chances = self.chances(requests).cumsum(axis=1)
            who = self.rng.integers(len(visitors), size=self.batch)
            chosen = (chances[who, :-1] < self.rng.random((self.batch, 1))).sum(axis=1)
            rewards = (self.rng.random(self.batch) < rates[who, chosen]) * amounts[who, chosen]
            outcomes = [
                Outcome(each.task, each.context, candidates.actions[c], reward, time=self.now)
                for each, c, reward in zip(
                    map(requests.__getitem__, who), chosen, rewards.tolist(), strict=True
                )
            ]
            self.model.learn(sorted(outcomes, key=lambda each: -each.reward * clicks_first))
            came.append(who)
            shown.append(chosen)
        return np.concatenate(came), np.concatenate(shown)

    def share(self, offer, rates, count, last, **more):
        """Of the last decisions that went to the visitor's best action."""
        came, shown = self.serve(offer, rates, count, **more)
        worth = np.atleast_2d(np.multiply(rates, more.get("amounts", 1.0)))
        return (worth.argmax(axis=1)[came % len(worth)] == shown)[-last:].mean()

    def chances(self, requests):
        scores = self.model.score(requests, self.now)
        return np.array([by_scores(s, None, 1).first_slot(len(s.expected)) for s in scores])
