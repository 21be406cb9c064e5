"""Exercises that reach the compiled loops, and so compile them or load them from the cache."""

import numpy as np

from cobandit_learning.factor import algorithm as factor
from cobandit_learning.features.values import Action, Candidates, Named
from cobandit_learning.linear.adaptive import algorithm as adaptive
from cobandit_learning.lists.softmax import Softmax
from cobandit_learning.online import Model, Outcome, RewardRule
from cobandit_learning.request import Request


def _model() -> Model:
    return factor.Factor().model(RewardRule())


def _request() -> Request:
    return Request("t", Candidates.of([Action("a"), Action("b")]))


def _learn() -> None:
    _model().learn([Outcome("t", Named(), Action("a"), 1.0)])


def _decide() -> None:
    Softmax(np.zeros(1), 1.0).draw(1, 0.0)
    _model().score([_request()], 0.0)


def _explain() -> None:
    _model().reasons(_request(), 0, 0.0)
    _model().summary(["t"], 0.0)


# Each lane is for a process of its own. They call few functions in common, which both compile. The
# first of each is what a young campaign of the default policy needs, and takes the longest.
LANES = (
    (_learn, factor.compile_hot_loops),
    (_decide, _explain, adaptive.compile_hot_loops),
)


def compile_first_loops() -> None:
    for first, *_ in LANES:
        first()


def compile_hot_loops() -> None:
    """All of every policy's."""
    for lane in LANES:
        for exercise in lane:
            exercise()
