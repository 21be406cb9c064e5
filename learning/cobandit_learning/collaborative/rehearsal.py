"""Examples for the first score: the latest sessions, each predicted from what came before it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices
from cobandit_learning.collaborative.events import Event, Visit
from cobandit_learning.collaborative.evidence import Evidence
from cobandit_learning.collaborative.first_score import Examples, points_of
from cobandit_learning.collaborative.kinds import Kinds, meaning
from cobandit_learning.collaborative.offer import Offer
from cobandit_learning.collaborative.statistics import Statistics, counted
from cobandit_learning.collaborative.table import Table
from cobandit_learning.features.values import Action, Candidates

MOST_SESSIONS, MOST_VISITS = 2_000, 4_000
MOST_OF_A_VISITOR, MOST_OF_A_SESSION = 10, 4  # sessions, and visits
RECOUNT_BUDGET, MOST_STAGES = 150_000, 4  # in events: few of them are counted anew on the way
OBSERVED_TOGETHER = 20  # sessions
MOST_KINDS = 32


class Case(NamedTuple):
    visit: Visit
    wanted: dict[str, float]  # what they went on to have, from 0 to 1


class Lessons(NamedTuple):
    examples: Examples | None
    lifts: dict[str, tuple[float, int]]  # for `Kinds.with_lifts`


def rehearse(table: Table, catalogue: Mapping[str, Action], kinds: Kinds) -> Lessons:
    rng = np.random.default_rng(0)
    starts = np.flatnonzero(np.diff(table.sessions, prepend=-1))
    ends = np.append(starts[1:], len(table.sessions))
    order = np.argsort(table.times[starts], kind="stable")
    ranks = np.argsort(order)
    hidden = _hidden(table, starts, order)
    if not len(hidden):
        return Lessons(None, {})
    each = min(MOST_VISITS // len(hidden), MOST_OF_A_SESSION)
    stages = min(RECOUNT_BUDGET // len(table.times) + 1, MOST_STAGES, len(hidden))
    worth = _worth(table, kinds)
    rows, lifts = [], KindLifts()
    for stage in np.array_split(hidden, stages):
        done = ranks[stage[0]]
        statistics = Statistics(
            counted(table.where(ranks[table.sessions] < done), catalogue, kinds)
        )
        # Others would be no fair examples: only what someone had would be among them.
        ids = dict.fromkeys([*catalogue, *statistics.popularity.ids])
        offer = Offer(Candidates.of([catalogue.get(id_) or Action(id_) for id_ in ids]), statistics)
        for session in stage.tolist():
            if ranks[session] - done >= min(OBSERVED_TOGETHER, done // 20):
                passed = order[done : ranks[session]]
                events = [e for s in passed for e in table.between(starts[s], ends[s])]
                statistics.popularity.observe(events, kinds.weights(events))
                done = ranks[session]
            first = int(np.searchsorted(table.visitors, table.visitors[starts[session]]))
            earlier = table.between(first, starts[session])
            during = table.between(starts[session], ends[session])
            for case in _cases(earlier, during, kinds, worth, each, rng):
                rows.append(_example(statistics, offer, case))
                lifts.add(statistics, case)
    if not rows:
        return Lessons(None, {})
    points, labels, weights = (np.concatenate(column) for column in zip(*rows, strict=True))
    return Lessons(
        Examples(points, labels, weights / np.float32(each**0.5), len(rows)), lifts.found()
    )


def _hidden(table: Table, starts: Indices, order: Indices) -> Indices:
    """In order of time. A session that our own lists led would teach the score to copy itself."""
    prompted = np.array([table.events[place].prompted for place in table.places.tolist()], bool)
    unprompted = np.bincount(table.sessions, ~prompted & (table.weights > 0), len(starts))
    eligible = order[unprompted[order] > 0]
    found, uses = [], np.zeros(table.visitors.max(initial=0) + 1, int)
    for session in eligible[: len(eligible) // 3 : -1]:
        uses[visitor := table.visitors[starts[session]]] += 1
        if uses[visitor] <= MOST_OF_A_VISITOR:
            found.append(session)
            if len(found) == MOST_SESSIONS:
                break
    return np.array(found[::-1], np.intp)


def _worth(table: Table, kinds: Kinds) -> dict[str, float]:
    """Of each kind as a goal. A view that predicts a purchase well is still no purchase."""
    names = {kinds.name(table.events[place]) for place in table.places.tolist()}
    worth = {name: min(meaning(name).prior, kinds.weight(name)) for name in names}
    best = max(*worth.values(), 1e-9)
    return {name: each / best for name, each in worth.items()}


def _cases(
    earlier: list[Event],
    during: list[Event],
    kinds: Kinds,
    worth: Mapping[str, float],
    count: int,
    rng: np.random.Generator,
) -> Iterator[Case]:
    """A list may be asked for as a session starts, on a page, or in its course."""
    for form in rng.permutation(4)[: min(count, len(during))] if len(during) > 1 else [0]:
        cut, viewing = 0, []
        if form == 1:
            viewing = [during[0].action_id]
        elif form == 2 or (form == 3 and not earlier):
            cut = int(rng.integers(1, len(during)))
            viewing = [during[cut - 1].action_id] * (rng.random() < 0.3)
        wanted: dict[str, float] = {}
        for event in during[cut:]:
            value = worth[kinds.name(event)]
            wanted[event.action_id] = 0 if value < 0 else max(wanted.get(event.action_id, 0), value)
        wanted = {id_: value for id_, value in wanted.items() if value and id_ not in viewing}
        if wanted:
            yield Case(Visit(during[0].task, earlier + during[:cut], viewing), wanted)


def _example(statistics: Statistics, offer: Offer, case: Case) -> tuple[np.ndarray, ...]:
    evidence = Evidence(statistics, offer, case.visit)
    allowed, labels = np.ones(len(offer) + 1, bool), np.zeros(len(offer) + 1, np.float32)
    allowed[offer.places(case.visit.viewing)] = False
    labels[offer.places(case.wanted)] = list(case.wanted.values())
    places = evidence.shortlist(allowed[:-1], 1)
    weights = np.full(len(places), 1 / np.sqrt(1 + labels[places].sum()), np.float32)
    return points_of(evidence.measures(places), len(places)), labels[places], weights


class KindLifts:
    """How much more than by chance visitors go on to have an event's action, or its neighbours."""

    def __init__(self) -> None:
        self._sums: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(2))
        self._visitors: dict[str, set[str]] = defaultdict(set)

    def add(self, statistics: Statistics, case: Case) -> None:
        size, known = statistics.size, statistics.popularity.rows
        by_kind = defaultdict(list)
        for event in case.visit.history[-50:]:
            if known.get(event.action_id, size) < size:
                by_kind[statistics.kinds.name(event)].append(known[event.action_id])
        if not by_kind:
            return
        wanted = np.zeros(size + 1)
        wanted[[min(known.get(id_, size), size) for id_ in case.wanted]] = [*case.wanted.values()]
        chances = statistics.popularity.counts().campaign[0, :size]
        chances = chances / max(chances.sum(), 1e-9) * wanted[:size].sum()
        targets = np.column_stack([wanted[:size], chances]) / max(wanted[:size].sum(), 1.0)
        for name, rows in by_kind.items():
            self._sums[name] += (statistics.together[rows] @ targets + targets[rows]).mean(axis=0)
            self._visitors[name].add(case.visit.history[0].visitor)

    def found(self) -> dict[str, tuple[float, int]]:
        commonest = sorted(self._sums, key=lambda name: (-len(self._visitors[name]), name))
        return {
            name: (
                float(np.diff(np.log(self._sums[name][::-1] + 0.1))[0]),
                len(self._visitors[name]),
            )
            for name in commonest[:MOST_KINDS]
        }
