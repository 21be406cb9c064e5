"""`factor` in this process, with features as the client takes them."""

import numpy as np

from cobandit_learning.factor.model import FactorModel
from cobandit_learning.features.values import Action, Candidates, Named
from cobandit_learning.lists.draw import of_policy
from cobandit_learning.online import Outcome, RewardRule
from cobandit_learning.request import Request


def named(features):
    found = {}
    for name, value in sorted(features.items()):
        if isinstance(value, str):
            found[name, value] = 1.0
        elif isinstance(value, list):
            found |= {(name, tag): 1.0 for tag in sorted(value)}
        elif isinstance(value, np.ndarray):
            found |= {(name, place): x for place, x in enumerate(value.tolist())}
        else:
            found[name,] = float(value)
    return Named(tuple(found), tuple(found.values()))


def action(shown):
    """From an id, or from features with perhaps an `id` among them."""
    features = {"id": shown} if isinstance(shown, str) else dict(shown)
    return Action(features.pop("id", ""), named(features))


def outcome(shown, reward, task="t", context=None, **more):
    return Outcome(task, named(context or {}), action(shown), float(reward), **more)


def views(shown, count, rate, reward=1.0, tasks=1, **more):
    """With exactly this share of rewards, evenly spread."""
    paid = np.diff(np.floor(np.arange(count + 1) * rate + 1e-9))
    return [outcome(shown, reward * x, f"t{n % tasks}", **more) for n, x in enumerate(paid)]


def shuffled(outcomes, seed=0):
    return [outcomes[n] for n in np.random.default_rng(seed).permutation(len(outcomes))]


def taught(outcomes, floor=0.0, half_life=None, **settings):
    model = FactorModel(RewardRule(floor, half_life), **settings)
    model.learn(outcomes)
    return model


def scored(model, offer, task="t0", context=None, now=0.0):
    request = Request(task, Candidates.of(list(map(action, offer))), named(context or {}))
    return model.score([request], now)[0]


def chances(scores):
    """Of coming first."""
    count = len(scores.expected)
    return of_policy(Request("t", Candidates(None, np.zeros((count, 1)))), scores).first_slot(count)


def expected(model, offer, **where):
    return scored(model, offer, **where).expected


def same_state(one, other):
    ours, theirs = one.arrays(), other.arrays()
    return all(ours[name].tobytes() == theirs[name].tobytes() for name in ours)
