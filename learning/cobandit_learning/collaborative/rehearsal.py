"""Examples for the first score: sessions that are hidden, and then predicted from the others."""

from collections.abc import Iterator, Mapping
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices
from cobandit_learning.collaborative.events import Event, Visit
from cobandit_learning.collaborative.evidence import Evidence
from cobandit_learning.collaborative.first_score import Example, points_of
from cobandit_learning.collaborative.history import DAY
from cobandit_learning.collaborative.kind_lifts import KindLifts
from cobandit_learning.collaborative.kinds import Kinds, meaning
from cobandit_learning.collaborative.offer import Offer
from cobandit_learning.collaborative.statistics import Statistics, counted
from cobandit_learning.collaborative.table import Table
from cobandit_learning.features.values import Action, Candidates

MOST_SESSIONS, MOST_VISITS, MOST_RETURNS = 2_000, 4_000, 600
MOST_OF_A_VISITOR, MOST_OF_A_SESSION = 10, 4  # sessions, and visits
RECOUNT_BUDGET, MOST_STAGES = 150_000, 4  # in events: few of them are counted anew on the way
MOST_ACTIONS = 5_000  # of the best known, and of the catalogue, which are on offer
OBSERVED_TOGETHER = 20  # sessions
# Imagined returns count in full until there are this many real ones, and never less than a share.
ENOUGH_RETURNS, LEAST_WEIGHT = 100, 0.05


class Case(NamedTuple):
    visit: Visit
    later: list[Event]  # what they went on to do
    weight: float = 1.0


Stage = tuple[Statistics, Iterator[Case]]


def rehearse(
    table: Table, catalogue: Mapping[str, Action], kinds: Kinds, lifts: KindLifts | None = None
) -> list[Example]:
    """It measures `lifts` on the way."""
    examples = []
    for statistics, lessons in _lessons(table, catalogue, kinds):
        # Others would be no fair examples: only what someone had would be among them.
        known = statistics.popularity.ids[:MOST_ACTIONS]
        ids = dict.fromkeys([*islice(catalogue, MOST_ACTIONS), *known])
        offer = Offer(Candidates.of([catalogue.get(id_) or Action(id_) for id_ in ids]), statistics)
        for case, wanted in lessons:
            examples.append(_example(statistics, offer, case, wanted))
            if lifts:
                lifts.add(statistics, case.visit.history, wanted)
    return [each for each in examples if len(each.labels)]


def measure(table: Table, kinds: Kinds, lifts: KindLifts) -> None:
    """As `rehearse` does, without the examples, which are most of its work."""
    for statistics, lessons in _lessons(table, {}, kinds):
        for case, wanted in lessons:
            lifts.add(statistics, case.visit.history, wanted)


def _lessons(
    table: Table, catalogue: Mapping[str, Action], kinds: Kinds
) -> Iterator[tuple[Statistics, Iterator[tuple[Case, dict[str, float]]]]]:
    """For each stage, its cases in which something was wanted."""
    if len(table.times):
        worth = _worth(table, kinds)
        for statistics, cases in _Rehearsal(table, catalogue, kinds).stages():
            yield statistics, ((c, wanted) for c in cases if (wanted := _wanted(c, kinds, worth)))


class _Rehearsal:
    def __init__(self, table: Table, catalogue: Mapping[str, Action], kinds: Kinds) -> None:
        self._table, self._catalogue, self._kinds = table, catalogue, kinds
        self._rng, self._returns = np.random.default_rng(0), 0
        # These have an entry for each session.
        self._starts = starts = np.flatnonzero(np.diff(table.sessions, prepend=-1))
        self._ends = np.append(starts[1:], len(table.sessions))
        self._visitors = table.visitors[starts]
        self._firsts = np.searchsorted(table.visitors, self._visitors)  # of the visitor's events
        self._order = np.argsort(table.times[starts], kind="stable")
        self._ranks = np.argsort(self._order)
        # A session that our own lists led would teach the score to copy itself.
        prompted = np.fromiter(map(attrgetter("prompted"), table.events), bool)[table.places]
        unprompted = np.bincount(table.sessions, ~prompted & (table.weights > 0)) > 0
        self._eligible = self._order[unprompted[self._order]]
        self._stages = min(RECOUNT_BUDGET // len(table.times) + 1, MOST_STAGES)

    def stages(self) -> Iterator[Stage]:
        latest = self._latest()
        each = min(MOST_VISITS // max(len(latest), 1), MOST_OF_A_SESSION)
        for sessions in filter(len, np.array_split(latest, self._stages)):
            statistics = self._counted(self._ranks[self._table.sessions] < self._ranks[sessions[0]])
            yield statistics, self._in_time(statistics, sessions, each)
        for sessions in filter(len, np.array_split(self._dormant(), self._stages)):
            yield self._returning(sessions)

    def _latest(self) -> Indices:
        found, uses = [], np.zeros(self._visitors[-1] + 1, int)
        for session in self._eligible[: len(self._eligible) // 3 : -1]:
            uses[self._visitors[session]] += 1
            if uses[self._visitors[session]] <= MOST_OF_A_VISITOR:
                found.append(session)
                if len(found) == MOST_SESSIONS:
                    break
        return np.array(found[::-1], np.intp)

    def _in_time(self, statistics: Statistics, sessions: Indices, each: int) -> Iterator[Case]:
        """As they came, with popularity kept current."""
        table, done = self._table, self._ranks[sessions[0]]
        for session in sessions.tolist():
            if (rank := self._ranks[session]) - done >= min(OBSERVED_TOGETHER, done // 20):
                passed, done = self._order[done:rank], rank
                events = [e for s in passed for e in table.between(self._starts[s], self._ends[s])]
                statistics.popularity.observe(events, self._kinds.weights(events))
            earlier = table.between(self._firsts[session], self._starts[session])
            during = table.between(self._starts[session], self._ends[session])
            self._returns += bool(earlier) and earlier[-1].time < statistics.popularity.newest - DAY
            yield from _visits_during(earlier, during, each, self._rng)

    def _dormant(self) -> Indices:
        """The last sessions of some visitors who have not been seen for long."""
        backwards = self._eligible[::-1]
        last = backwards[np.unique(self._visitors[backwards], return_index=True)[1]]
        is_old = self._ranks[last] < 0.75 * len(self._ranks)
        last = last[is_old & (self._ends[last] - self._firsts[last] > 3)]
        return self._rng.permutation(last)[: min(MOST_RETURNS, self._stages * len(last) // 3)]

    def _returning(self, sessions: Indices) -> Stage:
        """As if they came back today. The latest sessions hold few who were away for so long."""
        table, firsts, ends = self._table, self._firsts[sessions], self._ends[sessions]
        cuts = np.maximum(self._starts[sessions], (firsts + ends) // 2)
        hidden_from = np.full(self._visitors[-1] + 1, len(table.times))
        hidden_from[self._visitors[sessions]] = cuts
        statistics = self._counted(np.arange(len(table.times)) < hidden_from[table.visitors])
        parts = zip(map(table.between, firsts, cuts), map(table.between, cuts, ends), strict=True)
        weight = min(max((ENOUGH_RETURNS / (self._returns + 1)) ** 2, LEAST_WEIGHT), 1.0)
        return statistics, (Case(Visit(rest[0].task, seen), rest, weight) for seen, rest in parts)

    def _counted(self, known: np.typing.NDArray[np.bool_]) -> Statistics:
        return Statistics(counted(self._table.where(known), self._catalogue, self._kinds))


def _visits_during(
    earlier: list[Event], during: list[Event], count: int, rng: np.random.Generator
) -> Iterator[Case]:
    """A list may be asked for as a session starts, on a page, or in its course."""
    forms = ["start", "page", "course", "start" if earlier else "page"]
    chosen = rng.permutation(forms)[:count].tolist() if len(during) > 1 else ["start"]
    for form in dict.fromkeys(chosen):
        cut = int(rng.integers(1, len(during))) if form == "course" else 0
        on_page = form == "page" or (form == "course" and rng.random() < 0.3)
        viewing = [during[max(cut - 1, 0)].action_id] * on_page
        visit = Visit(during[0].task, earlier + during[:cut], viewing)
        yield Case(visit, during[cut:], chosen.count(form) / len(chosen))


def _worth(table: Table, kinds: Kinds) -> dict[str, float]:
    """Of each kind as a goal. A view that predicts a purchase well is still no purchase."""
    names = set(kinds.names(table.events[place] for place in np.sort(table.places).tolist()))
    worth = {name: min(meaning(name).prior, kinds.weight(name)) for name in names}
    best = max(*worth.values(), 1e-9)
    return {name: each / best for name, each in worth.items()}


def _wanted(case: Case, kinds: Kinds, worth: Mapping[str, float]) -> dict[str, float]:
    wanted: dict[str, float] = {}
    for event in case.later:
        value = worth[kinds.name(event)]
        wanted[event.action_id] = 0 if value < 0 else max(wanted.get(event.action_id, 0), value)
    return {id_: value for id_, value in wanted.items() if value and id_ not in case.visit.viewing}


def _example(statistics: Statistics, offer: Offer, case: Case, wanted: dict[str, float]) -> Example:
    evidence = Evidence(statistics, offer, case.visit)
    allowed, labels = np.ones(len(offer) + 1, bool), np.zeros(len(offer) + 1, np.float32)
    allowed[offer.places(case.visit.viewing)] = False
    labels[offer.places(wanted)] = list(wanted.values())
    places = evidence.shortlist(allowed[:-1], 1)
    return Example(points_of(evidence.measures(places), len(places)), labels[places], case.weight)
