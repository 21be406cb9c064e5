"""What callers are told of their decisions."""

from collections.abc import Sequence
from typing import NamedTuple

from cobandit_learning.lists.rankings import Rankings
from cobandit_server.decide.drawing import Drawn
from cobandit_server.inputs import DecisionRequest
from cobandit_store.columns import Columns
from cobandit_store.decisions import DecisionRow


class Choice(NamedTuple):
    """Named as the log's columns are."""

    candidate: int
    action_id: str
    probability: float
    expected_reward: float
    width: float


class Answer(NamedTuple):
    decision_id: str
    first: Choice
    warmup: bool
    model_version: int
    holdout: bool
    shadow: bool
    slots: Sequence[Choice]  # none unless a ranked list was asked for
    explained: Sequence[Choice]

    @property
    def choices(self) -> int:
        """Besides the first."""
        return len(self.slots) + len(self.explained)


def of_batch(
    requests: Sequence[DecisionRequest], rankings: Rankings, drawn: Drawn, slots: Columns
) -> list[Answer]:
    choices = list(map(Choice, *map(slots.each, Choice._fields)))
    warmup, version, holdouts = slots["warmup"], slots["model_version"], slots.each("holdout")
    return [
        Answer(
            f"{request.task}/{request.request_id}",
            choices[n],
            warmup,
            version,
            holdouts[n],
            drawn.proposals[n] is not None,
            [choices[place] for place in drawn.places_of(n)] if request.list_length else (),
            _explained(n, request, rankings, drawn) if request.explain else (),
        )
        for n, request in enumerate(requests)
    ]


def from_log(rows: Sequence[DecisionRow]) -> Answer:
    """For a retry. An imported decision may have no probability."""
    first = rows[0]
    choices = [
        Choice(row.candidate, row.action_id, row.probability or 1.0, row.expected_reward, row.width)
        for row in rows
    ]
    return Answer(
        decision_id=f"{first.task}/{first.request_id}",
        first=choices[0],
        warmup=first.warmup,
        model_version=first.model_version,
        holdout=first.holdout,
        shadow=first.proposal is not None,
        slots=choices if first.slots else (),
        explained=(),
    )


def _explained(n: int, request: DecisionRequest, rankings: Rankings, drawn: Drawn) -> list[Choice]:
    allowed = request.allowed()
    places, candidates = rankings.starts[n] + allowed, allowed.tolist()
    numbers = (
        each[places].tolist() for each in (drawn.first_slots, rankings.expected, rankings.widths)
    )
    return list(map(Choice, candidates, map(request.candidates.action_id, candidates), *numbers))
