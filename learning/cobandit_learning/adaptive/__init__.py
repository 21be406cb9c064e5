"""For dense vectors: a hierarchical Bayesian model that keeps learning what tasks share."""

from cobandit_learning.adaptive.policy import Adaptive

__all__ = ["Adaptive"]
