"""Worlds that `offer` candidates, and `reveal` the rewards and regrets of those chosen."""

import sys
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from cobandit_learning.arrays import Indices, Matrix, Vector

SEEDS = range(3)
YARDSTICK = Path(__file__).resolve().parents[3] / "shared" / "yardstick"


def yardstick(name: str, seed: int) -> Any:
    if str(YARDSTICK) not in sys.path:
        sys.path.append(str(YARDSTICK))
    return import_module("worlds").WORLDS[name](seed)


class Tastes:
    """Tasks whose tastes share two directions. It plays as the yardstick's worlds do."""

    def __init__(self, seed: int, tasks: int, dimension: int) -> None:
        self.rng, self.tasks, self.dim = np.random.default_rng(seed), tasks, dimension
        self.change()

    def change(self) -> None:
        basis = np.linalg.qr(self.rng.standard_normal((self.dim, 2)))[0]
        self.theta = self.rng.standard_normal((self.tasks, 2)) @ basis.T

    def offer(self) -> Matrix:
        offers = self.rng.standard_normal((self.tasks, 10, self.dim))
        self.means = np.vecdot(offers, self.theta[:, None])
        return offers

    def reveal(self, chosen: Indices) -> tuple[Vector, Vector]:
        means = self.means[np.arange(self.tasks), chosen]
        return means + self.rng.normal(0, 0.1, self.tasks), self.means.max(axis=1) - means
