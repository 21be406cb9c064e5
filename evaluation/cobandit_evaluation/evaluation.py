"""Evaluates policies on a log, and gives all that `cobandit evaluate` prints."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

from cobandit_evaluation import replay, verdicts
from cobandit_evaluation.estimators import Estimate
from cobandit_evaluation.log import NO_PROBABILITY, UNREWARDED, Log
from cobandit_evaluation.replay import ALWAYS, Point
from cobandit_evaluation.verdicts import Verdict

_MISSING = (
    "the log does not say with which probability each action was chosen: name that column with "
    "--column probability=NAME or, if the choices were uniformly random, give --assume-uniform"
)


@dataclass(frozen=True)
class Evaluation:
    points: Sequence[Point]
    verdicts: Mapping[str, Verdict]
    notes: Sequence[str]
    best_action: str | None

    @property
    def estimates(self) -> Mapping[str, Estimate]:
        return self.points[-1].estimates

    @property
    def headline(self) -> str:
        """The policy that was asked for first."""
        return next(iter(self.verdicts))


def evaluate(
    log: Log, names: Sequence[str], settings: Mapping[str, Any], advance: Callable[[int], None]
) -> Evaluation:
    facts = log.facts
    if not facts.rows:
        advice = ": if no reward means no click, give --default-reward 0"
        raise ValueError(
            f"the log has no row with a final reward{advice * (UNREWARDED in facts.left_out)}"
        )
    if not (facts.with_probability or log.assume_uniform):
        raise ValueError(_MISSING)
    if "first" in names and not facts.listed:
        raise ValueError("--policy first needs each row's candidates, and the log lists none")
    names = list(dict.fromkeys(names)) or replay.usual_names(log)
    with threadpool_limits(1), replay.opened(log, names, settings) as (model, asked):
        replayed = replay.replay(log, model, asked, advance)
    if not replayed.points:
        reason, count = facts.unscored.most_common(1)[0]
        raise ValueError(
            _MISSING
            if reason == NO_PROBABILITY
            else f"no row can be scored: {count:,} are rows {reason}"
        )
    estimates = replayed.points[-1].estimates
    if facts.objection or any(each.overweight for each in estimates.values()):
        # Every figure rests on the probabilities.
        replayed.points[:] = [
            Point(time, {name: each.distrusted() for name, each in own.items()})
            for time, own in replayed.points
        ]
        estimates = replayed.points[-1].estimates
    for name, estimate in estimates.items():
        if name.startswith(ALWAYS) and replayed.deferred[name] == estimate.rows:
            raise ValueError(
                f"the action {name.removeprefix(ALWAYS)!r} is on offer in no row of the log"
            )
    return Evaluation(
        replayed.points,
        {name: verdicts.verdict(name, each, log, replayed) for name, each in estimates.items()},
        verdicts.notes(log, estimates[names[0]], replayed),
        replayed.best_action,
    )
