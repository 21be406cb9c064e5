"""A cache of the most recently used tasks, within a budget of memory."""

import heapq
from collections.abc import Collection, Iterable, Sequence
from itertools import count
from weakref import WeakSet

from cachetools import LRUCache

from cobandit_learning.decay import decay_factor
from cobandit_learning.linear.history import History
from cobandit_learning.linear.protocols import Model, Posterior
from cobandit_server.policies.linear import histories
from cobandit_server.policies.linear.state import SharedState
from cobandit_store import tasks
from cobandit_store.connection import Connection
from cobandit_store.examples import ExampleRow

# Measured sizes of the Python objects around the arrays.
_TASK_BYTES = 1500
_OUTCOME_BYTES = 300


class CachedTask:
    """A task's history, and the posterior that was last computed from it."""

    def __init__(self, task: str, history: History, foreign_writes: int = 0) -> None:
        self.task, self.history = task, history
        self.foreign_writes = foreign_writes  # the campaign's, when the history was last checked
        self.last_use = 0
        self._posterior: Posterior | None = None
        self._model: Model | None = None
        # What the posterior was built for: a position, the decay time, and if it is corrected.
        self._version = 0, 0.0, False
        self._learned = 0  # how many of the recent outcomes the posterior has learned

    def posterior(self, model: Model, dimension: int, decay_time: float) -> Posterior:
        """The task's posterior under `model`, brought up to date with its history."""
        history, posterior = self.history, self._posterior
        correction = model.corrections.tasks.get(self.task)
        if correction and history.position < correction.position:
            correction = None
        version = history.additive_from, decay_time, correction is not None
        if posterior is None or self._model is not model or self._version != version:
            whole = history.additive_from - history.compacted_position
            compacted = history.statistics_with(history.recent[:whole], dimension, decay_time)
            if correction:
                decay = decay_factor(decay_time - model.corrections.time, history.half_life)
                posterior = model.posterior(correction.added_to(compacted, decay))
                model.correct(posterior, decay * correction.moments)
            else:
                posterior = model.posterior(compacted)
            self._posterior, self._model = posterior, model
            self._version, self._learned = version, whole
        if unlearned := history.recent[self._learned :]:
            posterior.learn(history.rows_of(unlearned, dimension, decay_time))
            self._learned += len(unlearned)
        return posterior

    def take_posterior(self, other: "CachedTask") -> None:
        """Takes over the posterior of another task object with the same history."""
        self._posterior, self._model = other._posterior, other._model
        self._version, self._learned = other._version, other._learned

    def drop_posterior(self, unless_under: Model) -> None:
        if self._model is not unless_under:
            self._posterior = self._model = None

    def nbytes(self) -> int:
        history, posterior = self.history, self._posterior
        compacted = history.compacted.rows
        recent: int = len(history.recent) * (_OUTCOME_BYTES + 8 * compacted.shape[1])
        roots = compacted.nbytes + sum(
            each.statistics.rows.nbytes for each in history.huge.values()
        )
        return _TASK_BYTES + roots + recent + (posterior.nbytes if posterior else 0)


class TaskCache:
    def __init__(self, budget: int) -> None:
        self._budget, self._uses = max(budget, 1), count(1)
        self._cached: LRUCache[tuple[int, str], CachedTask] = LRUCache(
            self._budget, lambda cached_task: min(cached_task.nbytes(), self._budget)
        )
        # By campaign: the model last used, and the tasks that were used under it.
        self._used: dict[int, tuple[Model, WeakSet[CachedTask]]] = {}

    @property
    def nbytes(self) -> int:
        return int(self._cached.currsize)

    def find(
        self, db: Connection, state: SharedState, names: Collection[str]
    ) -> dict[str, CachedTask]:
        """The named tasks that exist, with every outcome that any replica has committed."""
        found = {n: cached_task for n in names if (cached_task := self._cached.get((state.id, n)))}
        checked = state.sums.foreign_writes
        unsure = [n for n in names if n not in found or found[n].foreign_writes != checked]
        if not unsure:
            return found
        rows = tasks.find(db, state.id, unsure)
        cached = {name: found[name].history for name in rows if name in found}
        histories.catch_up(db, state, cached, {name: rows[name].learned for name in cached})
        for name in cached:
            found[name].foreign_writes = checked
        missing = (row for name, row in rows.items() if name not in found)
        loaded = histories.load(db, state, missing)
        return found | {name: CachedTask(name, each, checked) for name, each in loaded.items()}

    def keep(self, state: SharedState, cached_tasks: Iterable[CachedTask]) -> None:
        """Marks them as just used, and makes room for them."""
        self.follow_model(state)
        for cached_task in cached_tasks:
            cached_task.last_use = next(self._uses)
            self._cached[state.id, cached_task.task] = cached_task
            self._used[state.id][1].add(cached_task)

    def keep_if_cached(self, state: SharedState, cached_task: CachedTask) -> None:
        """One that has left the cache may have missed outcomes since."""
        if self._cached.get((state.id, cached_task.task)) is cached_task:
            self.keep(state, [cached_task])

    def extend_histories(self, state: SharedState, rows: Sequence[ExampleRow]) -> None:
        """Adds examples that this server has just written, so that they need not be read back."""
        extended = {}
        for row in rows:
            cached_task = self._cached.get((state.id, row.task))
            if cached_task and cached_task.history.position == row.position - 1:
                cached_task.history.extend([histories.outcome(state, row)])
                extended[row.task] = cached_task
        if extended:
            self.keep(state, extended.values())

    def in_use(self, state: SharedState, most: int) -> list[CachedTask]:
        """The latest tasks, as many as could be copied within a quarter of the budget."""
        self.follow_model(state)
        found, room = [], self._budget // 4
        for each in heapq.nlargest(most, self._used[state.id][1], lambda each: each.last_use):
            if (room := room - each.nbytes()) >= 0:
                found.append(each)
        return found

    def forget(self, campaign_id: int) -> None:
        if self._used.pop(campaign_id, None):
            for key in [key for key in self._cached if key[0] == campaign_id]:
                del self._cached[key]

    def follow_model(self, state: SharedState) -> None:
        """Drops posteriors of older models, which idle tasks would otherwise keep in memory."""
        model, used = self._used.get(state.id, (None, ()))
        if model is not state.model:
            for cached_task in used:
                cached_task.drop_posterior(unless_under=state.model)
            self._used[state.id] = state.model, WeakSet()
