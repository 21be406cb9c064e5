"""Takes policies through a log in time order, and gathers their estimates."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cobandit_evaluation import policies
from cobandit_evaluation.estimators import Estimate, Estimator
from cobandit_evaluation.log import Block, Log
from cobandit_evaluation.policies import FactorPolicy, Policy
from cobandit_learning.arrays import Vector
from cobandit_learning.factor.algorithm import Factor
from cobandit_learning.online import RewardRule
from cobandit_server.settings import POLICIES, Settings

ALWAYS, BEST = "always:", "best"
FIXED = ("random", "first", BEST)
POINTS = 200  # how many times the estimates so far are recorded


class Point(NamedTuple):
    time: float
    estimates: Mapping[str, Estimate]


@dataclass
class Replayed:
    points: list[Point] = field(default_factory=list)  # none if no row could be scored
    # Rows where the policy kept the log's choice.
    deferred: Counter[str] = field(default_factory=Counter)
    best_action: str | None = None


def check_name(name: str) -> None:
    if name not in (*POLICIES, *FIXED) and not (name.startswith(ALWAYS) and name != ALWAYS):
        known = ", ".join([*POLICIES, *FIXED])
        raise ValueError(f"--policy must be one of {known} or {ALWAYS}ACTION_ID, not {name!r}")


def usual_names(log: Log) -> list[str]:
    lists = log.facts.listed * (1 + log.facts.last_slot - log.facts.top_slot) >= log.facts.rows / 2
    return ["factor", "random", *["first"] * lists, *[BEST] * bool(len(log.actions))]


@contextmanager
def opened(
    log: Log, names: Sequence[str], given: Mapping[str, Any]
) -> Iterator[tuple[FactorPolicy, dict[str, Policy]]]:
    """The model of rewards, and the policies. `given` are a campaign's settings."""
    own, facts = Settings.of(given), log.facts
    algorithm = own.algorithm if isinstance(own.algorithm, Factor) else Factor()
    rule = RewardRule(own.floor, own.half_life)
    with ExitStack() as stack:
        factor = FactorPolicy(algorithm, rule, 1 + facts.last_slot - facts.top_slot)
        simple: dict[str, Policy] = {"factor": factor, "random": policies.Random()}
        simple |= {"first": policies.First(), BEST: policies.BestAction(log)}

        def policy(name: str) -> Policy:
            if name.startswith(ALWAYS):
                return policies.Always(log, name.removeprefix(ALWAYS))
            if name in simple:
                return simple[name]
            from cobandit_evaluation.linear_policy import LinearPolicy  # brings in the store

            return stack.enter_context(LinearPolicy.opened(own.rebuilt({"policy": name}, ())))

        yield factor, {name: policy(name) for name in names}


def replay(
    log: Log, model: FactorPolicy, asked: Mapping[str, Policy], advance: Callable[[int], None]
) -> Replayed:
    facts, found, done = log.facts, Replayed(), 0
    mean = facts.total / facts.rows
    estimators = {name: Estimator(mean, facts.lowest, facts.highest) for name in asked}
    shrinkage, to_train = _Shrinkage(mean), dict.fromkeys([model, *asked.values()])
    for block in log.blocks():
        predicted = shrinkage.apply(block, model)
        for name, policy in asked.items():
            chances = policy.probabilities(block)
            found.deferred[name] += _score(estimators[name], block, chances, predicted)
        for policy in to_train:
            policy.learn(block)
        advance(len(block.rewards))
        before, done = done, done + len(block.rewards)
        is_due = before * POINTS // facts.rows < done * POINTS // facts.rows
        if is_due and all(each.rows for each in estimators.values()):
            estimates = {name: each.estimate() for name, each in estimators.items()}
            found.points.append(Point(block.outcomes[-1].time, estimates))
    if isinstance(best := asked.get(BEST), policies.BestAction):
        found.best_action = best.leader()
    return found


def _score(estimator: Estimator, block: Block, chances: Vector, predicted: Vector) -> int:
    """Adds a block to the estimator. Gives the number of rows that kept the log's own choice."""
    scored = ~np.isnan(block.probabilities)
    request, shown, rewards = block.request[scored], block.shown[scored], block.rewards[scored]
    defers = np.add.reduceat(chances, block.starts)[request] == 0
    weights = np.where(defers, 1.0, chances[shown] / block.probabilities[scored])
    errors = rewards - predicted[shown]
    robust = np.add.reduceat(chances * predicted, block.starts)[request] + weights * errors
    robust = np.where(defers, rewards, robust)
    estimator.add(weights, rewards, robust, errors, block.stands_for[scored])
    return int(defers.sum())


class _Shrinkage:
    """Shrinks predictions towards the mean reward, by the slope of past rewards on predictions.

    A poor model leaves the doubly robust estimate unbiased, but adds to its variance.
    """

    def __init__(self, mean: float) -> None:
        self._mean, self._products, self._squares = mean, 0.0, 0.0

    def apply(self, block: Block, model: FactorPolicy) -> Vector:
        slope = min(max(self._products / self._squares, 0.0), 1.0) if self._squares else 0.0
        gains = model.expected(block) - self._mean
        if not model.warming_up:
            self._products += float(gains[block.shown] @ (block.rewards - self._mean))
            self._squares += float(gains[block.shown] @ gains[block.shown])
        return self._mean + slope * gains
