"""Scores many requests under their tasks' beliefs, and serves the highest upper bound."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cobandit_learning import choice
from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.linear import Belief, Scores
from cobandit_learning.reasons import Feature, Pair, Reasons, of_id, of_place
from cobandit_learning.request import Request
from cobandit_server.core.linear.encoded import Encoded
from cobandit_server.core.linear.learners import Learner, Learners, beliefs
from cobandit_server.core.linear.state import SharedState

STACK_CELLS = 1 << 15  # of features scored at once, so that they stay in the processor's cache
SHORTLIST_FROM = 512  # candidates: with fewer, bounding their widths saves nothing
TOP_K = 64  # candidates that have a real chance of being the best


@dataclass(slots=True)
class _Rows:
    request: Request
    encoded: Encoded
    features: Matrix
    actions: Matrix | None  # each candidate's sums, as the algorithm keeps them


@dataclass(slots=True)
class LinearRanking:
    state: SharedState
    rows: _Rows
    belief: Belief
    scores: Scores
    leader: int | None = None  # a candidate that is known to score best alone

    @property
    def expected(self) -> Vector:
        return self.scores.expected

    @property
    def widths(self) -> Vector:
        return self.scores.widths

    @property
    def distribution(self) -> choice.Tiers:
        request = self.rows.request
        if self.state.model.warming_up:
            return choice.at_random(request.allowed())
        if self.leader is not None and request.slots == 1 and request.excluded is None:
            return choice.Tiers([np.array([self.leader])])
        return choice.by_score(self.expected, self.widths, request.excluded, request.slots)

    def regret(self, candidate: int, rng: np.random.Generator) -> float:
        rows = self.rows
        if rows.request.excluded is None or rows.actions is None:
            return self.scores.regret(candidate, rng)
        # An action that could not be chosen is not missed, so the others are scored alone.
        allowed = rows.request.allowed()
        best = allowed[(self.expected + self.widths)[allowed].argsort()[-TOP_K:]]
        top = np.append(candidate, best[best != candidate])
        prepared = self.state.model.prepare(rows.features[top])
        return self.belief.score(prepared, rows.actions[top]).regret(0, rng)

    def reasons(self, chosen: int) -> Reasons:
        """Each column is moved alone from the others' mean to the chosen candidate's value."""
        state, features = self.state, self.rows.features
        usual = np.delete(features, chosen, axis=0).mean(axis=0)
        columns = np.flatnonzero(features[chosen] != usual)
        moved = np.tile(usual, (len(columns) + 1, 1))
        moved[np.arange(len(columns)), columns] = features[chosen, columns]
        expected = self.belief.score(state.model.prepare(moved), None).expected
        named = state.settings.named
        pairs = state.vocabulary.pairs() if named else [(of_place(n),) for n in range(len(usual))]
        effects: dict[Pair, float] = defaultdict(float)
        for column, effect in zip(columns.tolist(), expected[:-1] - expected[-1], strict=True):
            effects[pairs[column]] += float(effect)
        advantage = self.expected[chosen] - np.delete(self.expected, chosen).mean()
        # What the columns leave is the ids' own effects, or else that of clipping an outlier.
        action_id = self.rows.request.candidates.action_id(chosen)
        rest = of_id(action_id) if action_id else Feature("", "(ids and outliers)")
        effects[rest,] += float(advantage) - sum(effects.values())
        return Reasons(self.expected, effects)

    def remember(self, candidate: int) -> tuple[bytes, bytes]:
        return self.scores.note(candidate), self.state.pack_features(self.rows.features[candidate])


def rank(
    state: SharedState,
    cache: Learners,
    learners: Mapping[str, Learner],
    requests: Iterable[Request],
    now: float,
) -> Iterator[LinearRanking]:
    moment = state.moment(now)
    waiting: list[_Rows] = []
    cells = 0
    for request in requests:
        encoded = Encoded.of(request.candidates, state.settings.dimension)
        sums = encoded.action_sums(state.revised_actions, moment)
        features = encoded.features(state.encoder, request.context, sums, state.actions.total(now))
        waiting.append(_Rows(request, encoded, features, None if sums is None else sums[:, 1:]))
        cells += features.size + 1
        if cells >= STACK_CELLS:
            yield from _rank_together(state, cache, learners, waiting, moment)
            waiting, cells = [], 0
    yield from _rank_together(state, cache, learners, waiting, moment)


def _rank_together(
    state: SharedState,
    cache: Learners,
    learners: Mapping[str, Learner],
    waiting: list[_Rows],
    moment: float,
) -> list[LinearRanking]:
    state.widen_model()
    model, dimension = state.model, state.dimension
    own = [learners[rows.request.task] for rows in waiting]
    believed = beliefs(own, model, dimension, moment)
    rankings: dict[int, LinearRanking] = {}
    stacks: dict[tuple[int, bool], list[int]] = {}
    for n, rows in enumerate(waiting):
        cache.keep(state, rows.request.task, own[n])
        if newer := dimension - rows.features.shape[1]:  # columns that later requests named
            rows.features = np.pad(rows.features, [(0, 0), (0, newer)])
        if len(rows.features) >= SHORTLIST_FROM:
            rankings[n] = _rank_many_candidates(state, rows, believed[n])
        else:
            stacks.setdefault((len(rows.features), rows.actions is None), []).append(n)
    for stack in stacks.values():
        actions = [sums for n in stack if (sums := waiting[n].actions) is not None]
        all_scores = model.score_all(
            [believed[n] for n in stack],
            [waiting[n].features for n in stack],
            np.concatenate(actions) if actions else None,
        )
        leaders = choice.clear_leaders(
            [each.expected for each in all_scores], [each.widths for each in all_scores]
        )
        for n, scores, leader in zip(stack, all_scores, leaders, strict=True):
            rankings[n] = LinearRanking(state, waiting[n], believed[n], scores, leader)
    return [rankings[n] for n in range(len(waiting))]


def _rank_many_candidates(state: SharedState, rows: _Rows, belief: Belief) -> LinearRanking:
    request, keep = rows.request, None
    if not (request.needs_every_width or state.model.warming_up):
        keep = request.slots + (0 if request.excluded is None else len(request.excluded))
    prepared = rows.encoded.prepared(state.model, rows.features)
    return LinearRanking(state, rows, belief, belief.score(prepared, rows.actions, keep))
