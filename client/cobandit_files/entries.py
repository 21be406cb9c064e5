"""A block of a log's rows as entries, held by column."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

from cobandit_client import Candidate, EntryState, LogEntry
from cobandit_files.block import Block, Columns, by_row

Result = TypeVar("Result")
# All that could have been chosen, and the action's place among them.
Offer = tuple[tuple[Candidate, ...], int]
# Whether a pin put it there, and when it was drawn among its list's.
Draw = tuple[bool, int | None]


@dataclass(slots=True)
class Entries:
    """A request id is empty if its row has none. Rows with equal actions may share one object."""

    block: Block
    tasks: Sequence[str]
    request_ids: Sequence[str]
    actions: Sequence[Candidate]
    context: Columns
    rewards: Sequence[float | None]
    slots: Sequence[int]
    probabilities: Sequence[float | None]
    times: Sequence[datetime | None]
    weights: Sequence[float]  # how many decisions each stands for
    states: Sequence[EntryState] | None = None
    offers: Sequence[Offer] | None = None
    draws: Sequence[Draw] | None = None

    def __iter__(self) -> Iterator[LogEntry]:
        for n, (task, context) in enumerate(zip(self.tasks, by_row(self.context), strict=False)):
            candidates, chosen = self.offers[n] if self.offers else ((), 0)
            pinned, turn = self.draws[n] if self.draws else (False, None)
            yield LogEntry(
                task,
                self.request_ids[n],
                self.actions[n],
                self.rewards[n],
                slot=self.slots[n],
                context=context or None,
                probability=self.probabilities[n],
                time=self.times[n],
                pinned=pinned,
                turn=turn,
                state=self.states[n] if self.states else None,
                candidates=candidates,
                chosen=chosen,
            )

    def map_actions(self, convert: Callable[[Candidate], Result]) -> list[Result]:
        """Converts a shared action once."""
        distinct = {id(action): action for action in self.actions}
        results = {key: convert(action) for key, action in distinct.items()}
        return [results[id(action)] for action in self.actions]
