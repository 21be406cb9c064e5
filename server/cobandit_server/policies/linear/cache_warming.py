"""Computes the busiest tasks' posteriors under a new model before it is published.

Otherwise the first calls after it would each compute one, and queue behind each other.
"""

import time

from cobandit_server.policies.linear.state import SharedState
from cobandit_server.policies.linear.task_cache import CachedTask, TaskCache
from cobandit_store.arrays import unpack_named
from cobandit_store.connection import Connection

MOST_TASKS = 256
FEWEST_OUTCOMES = 32  # with fewer, a posterior is quick to compute
STEP_SECONDS = 0.001  # calls wait behind a step, which computes at least one posterior


class PosteriorWarming:
    is_heavy = False

    def __init__(self, state: SharedState, cache: TaskCache, arrays: bytes | None) -> None:
        self._state, self._cache, self._dimension = state, cache, state.dimension
        model = state.algorithm.restore(unpack_named(arrays)) if arrays else state.model
        self._model = model.widened(self._dimension)
        busiest = cache.in_use(state, MOST_TASKS)
        self._waiting = [each for each in busiest if each.history.position >= FEWEST_OUTCOMES]
        self._copies: list[tuple[CachedTask, CachedTask]] = []

    def step(self, db: Connection, now: float) -> bool:
        until, decay_time = time.perf_counter() + STEP_SECONDS, self._state.decay_time(now)
        while self._waiting and self._state.dimension == self._dimension:
            if time.perf_counter() >= until:
                return True
            cached_task = self._waiting.pop()
            copy = CachedTask(cached_task.task, cached_task.history)
            copy.posterior(self._model, self._dimension, decay_time)
            self._copies.append((cached_task, copy))
        return False

    def hand_over(self) -> None:
        if self._state.dimension == self._dimension:
            # It equals the loaded one, but the cache compares models by identity.
            self._state.model = self._model
            for cached_task, copy in self._copies:
                cached_task.take_posterior(copy)
                self._cache.keep_if_cached(self._state, cached_task)
