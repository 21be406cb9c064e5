"""Scores requests under their tasks' posteriors, and gives the reasons for a score."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cobandit_learning.arrays import Matrix
from cobandit_learning.linear.protocols import Posterior, Scores
from cobandit_learning.lists import scores as lists
from cobandit_learning.reasons import Feature, Pair, Reasons, of_id, of_place
from cobandit_learning.request import Request
from cobandit_server.policies.linear.encoded_candidates import encode, shortlist
from cobandit_server.policies.linear.state import SharedState
from cobandit_server.policies.linear.task_cache import CachedTask, TaskCache

GROUP_CELLS = 1 << 15  # features that are encoded before they are scored: bounds the memory
SHORTLIST_FROM = 512  # candidates: with fewer, bounding their widths saves nothing
TOP_K = 64  # candidates that have a real chance of being the best
TIE = 1e-7  # of a width
EVERY = np.zeros(0, bool)


@dataclass(slots=True)
class _Rows:
    request: Request
    features: Matrix
    actions: Matrix | None  # each candidate's sums, as the algorithm keeps them


@dataclass(slots=True)
class Workings:
    """How a request was scored."""

    state: SharedState
    rows: _Rows
    posterior: Posterior
    scores: Scores

    def for_the_draw(self) -> lists.Scores:
        expected, widths, request = self.scores.expected, self.scores.widths, self.rows.request
        if self.state.model.warming_up:
            return lists.Scores(expected, widths, np.zeros(len(expected)), None, self)
        floors = self.scores.floors(EVERY if request.excluded is None else request.allowed_mask())
        # So cold that only scores which differ by rounding share the lead.
        temperatures = None if floors is None else TIE * widths
        return lists.Scores(expected, widths, expected + widths, temperatures, self, floors=floors)

    def stored(self, candidate: int) -> tuple[bytes, bytes]:
        features = self.state.pack_features(self.rows.features[candidate])
        return self.scores.prediction(candidate), features

    def regret(self, candidate: int, rng: np.random.Generator) -> float:
        rows = self.rows
        if rows.request.excluded is None or rows.actions is None:
            return self.scores.regret(candidate, rng)
        # An excluded action cannot cause regret, so the others are scored again without it.
        allowed = rows.request.allowed()
        best = allowed[(self.scores.expected + self.scores.widths)[allowed].argsort()[-TOP_K:]]
        top = np.append(candidate, best[best != candidate])
        return self.posterior.score(rows.features[top], rows.actions[top]).regret(0, rng)

    def reasons(self, chosen: int) -> Reasons:
        """Measures each column's effect by moving it alone from the others' mean to `chosen`."""
        state, features = self.state, self.rows.features
        usual = np.delete(features, chosen, axis=0).mean(axis=0)
        columns = np.flatnonzero(features[chosen] != usual)
        moved = np.tile(usual, (len(columns) + 1, 1))
        moved[np.arange(len(columns)), columns] = features[chosen, columns]
        expected = self.posterior.score(moved, None).expected
        named = state.settings.named
        pairs = state.vocabulary.pairs() if named else [(of_place(n),) for n in range(len(usual))]
        effects: dict[Pair, float] = defaultdict(float)
        for column, effect in zip(columns.tolist(), expected[:-1] - expected[-1], strict=True):
            effects[pairs[column]] += float(effect)
        advantage = self.scores.expected[chosen] - np.delete(self.scores.expected, chosen).mean()
        # What the columns do not explain is due to the ids' effects, or to clipping an outlier.
        action_id = self.rows.request.candidates.action_id(chosen)
        rest = of_id(action_id) if action_id else Feature("", "(ids and outliers)")
        effects[rest,] += float(advantage) - sum(effects.values())
        return Reasons(self.scores.expected, effects)


def score(
    state: SharedState,
    cache: TaskCache,
    cached_tasks: Mapping[str, CachedTask],
    requests: Iterable[Request],
    now: float,
) -> Iterator[Workings]:
    decay_time = state.decay_time(now)
    waiting: list[_Rows] = []
    cells = 0
    for request in requests:
        waiting.append(rows := _Rows(request, *encode(state, request, now)))
        cells += rows.features.size + 1
        if cells >= GROUP_CELLS:
            yield from _score_together(state, cache, cached_tasks, waiting, decay_time)
            waiting, cells = [], 0
    yield from _score_together(state, cache, cached_tasks, waiting, decay_time)


def _score_together(
    state: SharedState,
    cache: TaskCache,
    cached_tasks: Mapping[str, CachedTask],
    waiting: list[_Rows],
    decay_time: float,
) -> list[Workings]:
    state.widen_model()
    model, dimension = state.model, state.dimension
    scored = []
    for rows in waiting:
        if newer := dimension - rows.features.shape[1]:  # columns that later requests named
            rows.features = np.pad(rows.features, [(0, 0), (0, newer)])
        posterior = cached_tasks[rows.request.task].posterior(model, dimension, decay_time)
        scored.append(Workings(state, rows, posterior, _score(state, posterior, rows)))
    cache.keep(state, [cached_tasks[rows.request.task] for rows in waiting])
    return scored


def _score(state: SharedState, posterior: Posterior, rows: _Rows) -> Scores:
    request, count = rows.request, len(rows.features)
    if count >= SHORTLIST_FROM and not (request.needs_every_width or state.model.warming_up):
        keep = request.slots + (0 if request.excluded is None else len(request.excluded))
        if count > 2 * keep and (catalogue := shortlist(state, request, rows.features)):
            return catalogue.score(posterior, rows.actions, keep)
    return posterior.score(rows.features, rows.actions)
