"""The outcomes that a refit reads back from the log."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from cobandit_learning.arrays import Vector
from cobandit_learning.decay import decay_factor
from cobandit_learning.linear.corrections import Logged
from cobandit_learning.linear.history import Outcome
from cobandit_server.policies.linear import histories
from cobandit_server.policies.linear.state import SharedState
from cobandit_server.policies.policy import Reader
from cobandit_store import decisions
from cobandit_store.arrays import pack, unpack
from cobandit_store.decisions import NotedOutcome

MOST_OUTCOMES = 200_000
MOST_NUMBERS = 16_000_000  # 128 MB
OUTCOMES_AT_ONCE = 5_000  # in one transaction, unless one task has more
LATEST_REWARDS = 32
OLD_OUTLIER_WEIGHT = (5 / 30) ** 2  # the largest weight that the first release gave an outlier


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
        for spans in self._spans(tasks, most):
            query = partial(decisions.noted_outcomes, campaign=self._state.id, spans=spans)
            found = defaultdict(list)
            for row in self._read(query):
                # The first release did not store the reward as it was corrected for its slot.
                if not row.slot or len(row.note) > 8 * self._columns:
                    found[row.task].append(row)
            yield from ((task, self._logged(task, rows)) for task, rows in found.items())

    def rewards(self, tasks: Sequence[str]) -> dict[str, Vector]:
        found = defaultdict(list)
        for spans in self._spans(tasks, LATEST_REWARDS):
            query = partial(decisions.rewards, campaign=self._state.id, spans=spans)
            for task, reward in self._read(query):
                found[task].append(reward)
        return {task: np.array(rewards) for task, rewards in found.items()}

    @property
    def _columns(self) -> int:
        return 1 + self._state.algorithm.action_columns

    def _spans(self, tasks: Sequence[str], most: int) -> Iterator[list[tuple[str, int, int]]]:
        spans, outcomes = [], 0
        for task in tasks:
            last = self._positions[task]
            spans.append((task, max(last - most, 0), last))
            outcomes += min(last, most)
            if outcomes >= OUTCOMES_AT_ONCE:
                yield spans
                spans, outcomes = [], 0
        if spans:
            yield spans

    def _logged(self, task: str, rows: Sequence[NotedOutcome]) -> Logged:
        state, columns = self._state, self._columns
        notes = unpack(b"".join(map(self._note, rows))).reshape(len(rows), -1)
        outcomes = [
            Outcome(state.unpack_features(row.features), row.target, row.weight, row.decided_at)
            for row in rows
        ]
        decay = [decay_factor(self.time - row.decided_at, state.settings.half_life) for row in rows]
        return Logged(
            self._positions[task],
            [row.action_id for row in rows],
            histories.empty(state).statistics_of(outcomes, state.dimension, self.time).rows,
            notes[:, columns],
            notes[:, columns + 1] * decay,
            notes[:, :columns] * np.c_[decay],
        )

    def _note(self, row: NotedOutcome) -> bytes:
        """The id's sums, the reward and the withheld weight. The first release stored only sums."""
        if len(row.note) > 8 * self._columns:
            return row.note
        withheld = 1 - row.weight if row.weight < OLD_OUTLIER_WEIGHT else 0.0
        return row.note + pack(np.array([row.reward, withheld]))


def even_share(counts: Sequence[int], budget: int) -> int:
    """The most that each may take, so that all together stay within the budget."""
    for n, count in enumerate(sorted(counts)):
        if count * (len(counts) - n) > budget:
            return max(budget // (len(counts) - n), 1)
        budget -= count
    return max(counts, default=0)
