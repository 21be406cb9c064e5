"""Compiles every policy's loops before the first call, so that none waits for the compiler."""

from cobandit_learning.factor import algorithm as factor
from cobandit_learning.linear.adaptive import algorithm as adaptive


def compile_hot_loops() -> None:
    """Or loads them from the last start."""
    factor.compile_hot_loops()
    adaptive.compile_hot_loops()
