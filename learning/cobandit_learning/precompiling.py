"""Compiles every policy's loops before the first call, so that none waits for the compiler."""

import numpy as np

from cobandit_learning.factor import algorithm as factor
from cobandit_learning.linear.adaptive import algorithm as adaptive
from cobandit_learning.lists.softmax import Softmax


def compile_hot_loops() -> None:
    """Or loads them from the last start."""
    Softmax(np.zeros(1), 1.0).draw(1, 0.0)
    factor.compile_hot_loops()
    adaptive.compile_hot_loops()
