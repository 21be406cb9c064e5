"""Draws one candidate for each request of a batch."""

import numpy as np

from cobandit_learning.arrays import Indices, Vector
from cobandit_learning.compiling import entry_point


@entry_point
def draw_each(probabilities: Vector, starts: Indices, uniforms: Vector) -> Indices:
    """What each request's `Distribution.draw` would give for one slot.

    Each adds up its own probabilities from 0, so its draw does not depend on the rest of the batch.
    """
    drawn = np.zeros(len(uniforms), np.intp)
    for n in range(len(uniforms)):
        own = probabilities[starts[n] : starts[n + 1]]
        target, total = uniforms[n] * own.sum(), 0.0
        for candidate in range(len(own)):
            if own[candidate] > 0:
                drawn[n] = candidate
                total += own[candidate]
                if total > target:
                    break
    return drawn


def compile_hot_loops() -> None:
    draw_each(np.ones(1), np.arange(2), np.zeros(1))
