"""Exercises that reach the compiled loops, and so compile them or load them from the cache."""

import numpy as np

from cobandit_learning.factor import algorithm as factor
from cobandit_learning.factor import amounts, learning, scalers, snapshot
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


def _revisit() -> None:
    learning.revisit(*snapshot.blank(), np.zeros(0, np.intp), False)


def _measure_scales() -> None:
    state, _ = snapshot.blank()
    amounts.remeasure(state.link[0], np.array([(1, 1.0), (1, 2.0)], amounts.SAMPLE), 2)
    scalers.measured(state.scalers, state.terms[:0], np.zeros(0, np.intp), 2)


def _explain() -> None:
    _model().reasons(_request(), 0, 0.0)
    _model().summary(["t"], 0.0)


# Each lane is for a process of its own. They call few functions in common, which both compile. The
# first of each is what a young campaign of the default policy needs, and takes the longest.
# The others divide the rest about evenly.
LANES = (
    (_learn, _revisit, adaptive.compile_hot_loops, factor.compile_hot_loops),
    (_decide, _measure_scales, _explain),
)


def compile_first_loops() -> None:
    for first, *_ in LANES:
        first()


def compile_hot_loops() -> None:
    """All of every policy's."""
    for lane in LANES:
        for exercise in lane:
            exercise()
