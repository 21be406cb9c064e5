"""Logs made by a known, skewed policy, with each evaluated policy's true value on them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from cobandit_client import Candidate, LogEntry
from cobandit_evaluation import replay
from cobandit_evaluation.estimators import Estimate
from cobandit_evaluation.log import Block, Log
from cobandit_evaluation.policies import Policy

SKEW = 1.2  # the deviation of the logging policy's log odds
INTERVALS = "robust", "ips", "snips", "difference", "logged"


class Known(NamedTuple):
    entry: LogEntry
    means: np.ndarray  # each candidate's true mean reward
    probabilities: np.ndarray


def skewed_log(world: Any, seed: int, rows: int) -> Iterator[Known]:
    """From a world as the yardstick's traffic has them."""
    rng, done = np.random.default_rng([seed, 1]), 0
    odds = np.exp(SKEW * rng.standard_normal(len(world.catalogue)))
    catalogue = [Candidate(f"a{n}", features) for n, features in enumerate(world.catalogue)]
    pays_prices = type(world).__name__ == "Takings"
    amounts = np.array([each["price"] if pays_prices else 1.0 for each in world.catalogue])
    for _ in range(world.rounds):
        visits = world.visits()
        chances = [odds[visit.offered] / odds[visit.offered].sum() for visit in visits]
        chosen = [int(rng.choice(len(each), p=each)) for each in chances]
        rewards = world.reveal(chosen)[0].tolist()
        for n, (task, context, offered) in enumerate(visits):
            candidates = tuple(catalogue[place] for place in offered)
            entry = LogEntry(
                str(task),
                "",
                candidates[chosen[n]],
                rewards[n],
                context=context,
                probability=float(chances[n][chosen[n]]),
                candidates=candidates,
                chosen=chosen[n],
            )
            yield Known(entry, world.chances[n] * amounts[offered], chances[n])
            if (done := done + 1) == rows:
                return


class _Watched:
    """Adds up what a policy's choices were truly worth."""

    def __init__(self, policy: Policy, rows: Sequence[Known], learns: bool) -> None:
        self.total, self._policy, self._rows, self._learns = 0.0, policy, iter(rows), learns

    def probabilities(self, block: Block) -> np.ndarray:
        chances = self._policy.probabilities(block)
        for start, row in zip(block.starts[block.request].tolist(), self._rows, strict=False):
            self.total += chances[start : start + len(row.means)] @ row.means
        return chances

    def learn(self, block: Block) -> None:
        if self._learns:
            self._policy.learn(block)


def against_the_truth(
    known: Iterable[Known], names: Sequence[str]
) -> dict[str, tuple[Estimate, dict[str, float]]]:
    """Each policy's estimate, and the true value for each of its intervals."""
    rows = list(known)
    logged = float(np.mean([row.probabilities @ row.means for row in rows]))
    with closing(Log({}, None, False)) as log:
        for row in rows:
            log.add(row.entry)
        with replay.opened(log, names, {}) as (model, asked):
            watched = {
                name: _Watched(each, rows, each is not model) for name, each in asked.items()
            }
            estimates = replay.replay(log, model, watched, lambda _: None).points[-1].estimates
    values = {name: each.total / len(rows) for name, each in watched.items()}
    return {
        name: (estimates[name], dict(zip(INTERVALS, [v, v, v, v - logged, logged], strict=True)))
        for name, v in values.items()
    }


def covers(estimate: Estimate, truths: dict[str, float]) -> list[bool]:
    intervals = (getattr(estimate, name) for name in INTERVALS)
    return [
        i.lower <= truths[name] <= i.upper for name, i in zip(INTERVALS, intervals, strict=True)
    ]
