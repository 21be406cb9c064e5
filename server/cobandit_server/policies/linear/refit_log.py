"""The outcomes that a refit reads back from the log."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, groupby

import numpy as np

from cobandit_learning.arrays import Vector
from cobandit_learning.decay import decay_factor
from cobandit_learning.linear.corrections import Logged
from cobandit_server.policies.linear import histories
from cobandit_server.policies.linear.state import SharedState
from cobandit_server.policies.policy import Reader
from cobandit_store import examples
from cobandit_store.arrays import unpack
from cobandit_store.examples import ExampleRow, Span

MOST_OUTCOMES = 200_000
MOST_NUMBERS = 16_000_000  # 128 MB
OUTCOMES_AT_ONCE = 5_000  # in one transaction, unless one task has more
LATEST_REWARDS = 32


class RefitLog:
    def __init__(
        self, read: Reader, state: SharedState, positions: Mapping[str, int], decay_time: float
    ) -> None:
        """`positions` say how far each task's history had come when the refit read it."""
        self.time = decay_time
        self._read, self._state, self._positions = read, state, positions

    def actions(self) -> tuple[list[str], Vector]:
        actions = self._state.actions
        return actions.names(), actions.every(self.time)[:, 0]

    def adjusted(self, tasks: Sequence[str]) -> Iterator[tuple[str, Logged]]:
        if not (len(self._state.actions) or len(self._state.drift)):
            return  # no outcome has had an id or been an outlier
        budget = min(MOST_OUTCOMES, MOST_NUMBERS // (self._state.dimension + 2))
        most = even_share([self._positions[task] for task in tasks], budget)
        for rows in self._latest(tasks, most):
            for task, own in groupby((row for row in rows if row.note), lambda row: row.task):
                yield task, self._logged(task, list(own))

    def rewards(self, tasks: Sequence[str]) -> dict[str, Vector]:
        found = defaultdict(list)
        for row in chain.from_iterable(self._latest(tasks, LATEST_REWARDS)):
            if row.action_id is not None:
                found[row.task].append(row.reward)
        return {task: np.array(rewards) for task, rewards in found.items()}

    def _latest(self, tasks: Sequence[str], most: int) -> Iterator[list[ExampleRow]]:
        spans: list[Span] = []
        count = 0
        for n, task in enumerate(tasks, 1):
            last = self._positions[task]
            spans.append((task, max(last - most, 0), last))
            count += min(last, most)
            if count >= OUTCOMES_AT_ONCE or n == len(tasks):
                yield self._read(partial(examples.in_spans, campaign=self._state.id, spans=spans))
                spans, count = [], 0

    def _logged(self, task: str, rows: Sequence[ExampleRow]) -> Logged:
        """A note has the id's sums, the reward and the withheld weight."""
        state, columns = self._state, 1 + self._state.algorithm.action_columns
        notes = unpack(b"".join(row.note for row in rows)).reshape(len(rows), -1)
        outcomes = [histories.outcome(state, row) for row in rows]
        decay = [decay_factor(self.time - row.decided_at, state.settings.half_life) for row in rows]
        return Logged(
            self._positions[task],
            [row.action_id or "" for row in rows],
            histories.empty(state).statistics_of(outcomes, state.dimension, self.time).rows,
            notes[:, columns],
            notes[:, columns + 1] * decay,
            notes[:, :columns] * np.c_[decay],
        )


def even_share(counts: Sequence[int], budget: int) -> int:
    """The most that each may take, so that all together stay within the budget."""
    for n, count in enumerate(sorted(counts)):
        if count * (len(counts) - n) > budget:
            return max(budget // (len(counts) - n), 1)
        budget -= count
    return max(counts, default=0)
