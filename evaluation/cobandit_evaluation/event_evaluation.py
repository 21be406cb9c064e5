"""How well each policy predicts a shop's own events, with intervals, and what that means."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from cobandit.v1 import values_pb2
from cobandit_client import Candidate
from cobandit_client.candidates import write_candidate
from cobandit_evaluation.event_baselines import SLOTS
from cobandit_evaluation.event_replay import POLICIES, Answer, questions, replay
from cobandit_files.events import FileEvent
from cobandit_learning.arrays import Vector
from cobandit_learning.collaborative.events import MOST_EVENTS, Event
from cobandit_learning.features.values import Action
from cobandit_learning.intervals import Interval
from cobandit_server import codec

MOST_READ = 2 * MOST_EVENTS  # the latest of a file
FEWEST_VISITORS = 10
_RIVALS = {"popular": "best sellers", "repeat": "repeats"}


class Precision(NamedTuple):
    own: Interval  # the share of the slots that were hits
    lead: Interval  # of cobandit over this policy, on the same lists


class EventEvaluation(NamedTuple):
    events: int
    left_out: int  # the oldest, past the bound
    answers: list[Answer]

    @property
    def visitors(self) -> int:
        return len({each.visitor for each in self.answers})

    @property
    def policies(self) -> dict[str, Precision]:
        return precisions(self.answers)

    @property
    def conclusion(self) -> str:
        found = self.policies
        rival = max(_RIVALS, key=lambda name: found[name].own.value)
        lead, words = found[rival].lead, _RIVALS[rival]
        span = f"{100 * lead.lower:+.1f} to {100 * lead.upper:+.1f} hits for 100 shown"
        if all(found[name].lead.lower > 0 for name in _RIVALS):
            return f"cobandit predicted better than {words}, the better baseline, by {span}."
        if lead.upper < 0:
            return f"cobandit predicted worse than {words}: {span}."
        return f"These events cannot tell cobandit from the baselines. Against {words}: {span}."


def evaluate(
    rows: Iterable[FileEvent], features: Mapping[str, Any], advance: Callable[..., None]
) -> EventEvaluation:
    """`rows` are oldest first. `features` are by action id."""
    latest: deque[Event] = deque(maxlen=MOST_READ)
    count = 0
    for row in rows:
        count += 1
        visitor, time = f"{row.task}\0{row.visitor}", row.time.timestamp()
        latest.append(Event(row.task, visitor, row.action_id, row.kind, time, row.value))
    events = list(latest)
    asked = questions(events)
    if (visitors := len({each.visitor for each in asked})) < FEWEST_VISITORS:
        raise ValueError(
            f"too few events to evaluate: the latest sessions are of {visitors} visitors, "
            f"and it takes {FEWEST_VISITORS}"
        )
    advance(0, total=len(asked))

    def describe(action_id: str) -> Action:
        message = values_pb2.Candidate()
        write_candidate(message, Candidate(action_id, features.get(action_id)))
        return codec.action(f"action {action_id!r}", message.SerializeToString())

    answers = list(replay(events, asked, describe, advance))
    return EventEvaluation(len(events), count - len(events), answers)


def precisions(answers: Sequence[Answer]) -> dict[str, Precision]:
    columns = np.array([each.precisions for each in answers]).T
    visitors = [each.visitor for each in answers]
    return {
        name: Precision(
            clustered(column, visitors, 0.0), clustered(columns[0] - column, visitors, -1.0)
        )
        for name, column in zip(POLICIES, columns, strict=True)
    }


def clustered(values: Vector, visitors: Sequence[str], lowest: float) -> Interval:
    """The mean's 95% interval, by a jackknife over visitors, as one's sessions are alike.

    The variance of about one more hit is added, so that a sample without any proves nothing.
    """
    _, own = np.unique(visitors, return_inverse=True)
    sums, sizes, mean = np.bincount(own, values), np.bincount(own), float(values.mean())
    if (count := len(sizes)) < 2:
        return Interval(mean, lowest, 1.0)
    without = (sums.sum() - sums) / (len(values) - sizes)
    variance = (count - 1) * float(without.var()) + (1.5 / SLOTS / count) ** 2
    margin = float(stats.t.ppf(0.975, count - 1)) * math.sqrt(variance)
    return Interval(mean, max(mean - margin, lowest), min(mean + margin, 1.0))
