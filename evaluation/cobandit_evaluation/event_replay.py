"""Replays a shop's events in time order, and asks each policy for a list before each session.

A policy knows only the events before that moment. A hit is an action that the visitor then had.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cobandit_evaluation.event_baselines import SLOTS, Baselines
from cobandit_learning.collaborative import fitting
from cobandit_learning.collaborative.events import (
    MOST_EVENTS,
    MOST_HISTORY,
    SESSION_GAP,
    Event,
    Visit,
)
from cobandit_learning.collaborative.kinds import FIRM, Kinds, top_rating
from cobandit_learning.collaborative.recommender import Recommender
from cobandit_learning.features.values import Action, Candidates
from cobandit_learning.request import Request
from cobandit_learning.signals import trusted_scores

POLICIES = "cobandit", "popular", "repeat"
SCORED_SHARE, MOST_SESSIONS = 0.3, 3_000  # the latest sessions, which are predicted
MOST_FITS = 8


class Question(NamedTuple):
    start: int  # of the events, those before this place are known
    time: float
    visitor: str
    visit: Visit
    wanted: set[str]


class Answer(NamedTuple):
    time: float
    visitor: str
    on_page: bool
    precisions: tuple[float, ...]  # for each policy, the share of its slots that were hits


def questions(events: Sequence[Event]) -> list[Question]:
    """`events` are oldest first. A visitor without a history is asked on their first page.

    Where the file has firm events, such as purchases, only those are hits.
    """
    weights = Kinds({}, top_rating(events)).weights(events)
    is_wanted = (weights >= min(FIRM, weights.max(initial=0))) & (weights > 0)
    sessions: list[list[int]] = []
    of_visitors: dict[str, list[list[int]]] = defaultdict(list)
    for place, event in enumerate(events):
        own = of_visitors[event.visitor]
        if not own or event.time - events[own[-1][-1]].time > SESSION_GAP:
            own.append([])
            sessions.append(own[-1])
        own[-1].append(place)
    sessions = [each for each in sessions if is_wanted[each].any()]
    found = []
    for session in sessions[
        len(sessions) - min(int(SCORED_SHARE * len(sessions)), MOST_SESSIONS) :
    ]:
        first = events[session[0]]
        earlier = [n for each in of_visitors[first.visitor] if each[0] < session[0] for n in each]
        wanted = {events[place].action_id for place in session if is_wanted[place]}
        viewing = [] if earlier else [_first_page(events, session)]
        if not wanted - {*viewing}:
            viewing = []
        visit = Visit(first.task, [events[place] for place in earlier[-MOST_HISTORY:]], viewing)
        found.append(Question(session[0], first.time, first.visitor, visit, wanted - {*viewing}))
    return found


def _first_page(events: Sequence[Event], session: list[int]) -> str:
    """The lines of one order have one time, and are often sorted by id."""
    tied = [place for place in session if events[place].time == events[session[0]].time]
    return events[tied[np.random.default_rng(session[0]).integers(len(tied))]].action_id


def replay(
    events: Sequence[Event],
    asked: Sequence[Question],
    describe: Callable[[str], Action],
    advance: Callable[[int], None] = lambda _: None,
) -> Iterator[Answer]:
    """An action is on offer from its first event on. `describe` gives it its features."""
    weights = Kinds({}, top_rating(events)).weights(events)
    shop, counts = (
        _Cobandit(events, describe, (len(events) - asked[0].start) // MOST_FITS),
        Baselines(),
    )
    for question in asked:
        known = slice(shop.known, question.start)
        counts.add(events[known], weights[known].tolist())
        shop.catch_up(question.start)
        visitor, visit = question.visitor, question.visit
        lists = shop.listed(visit), counts.popular(visitor, visit), counts.repeat(visitor, visit)
        precisions = tuple(len(question.wanted.intersection(each)) / SLOTS for each in lists)
        yield Answer(question.time, visitor, bool(visit.viewing), precisions)
        advance(1)


class _Cobandit:
    """As a server ranks before any reward, but with fewer fits."""

    def __init__(
        self, events: Sequence[Event], describe: Callable[[str], Action], wait: int
    ) -> None:
        self._events, self._describe, self._wait = events, describe, wait
        self._actions: dict[str, Action] = {}
        self._offer = Candidates.of([])
        self._recommender: Recommender | None = None
        self.known = self._fitted = 0

    def catch_up(self, end: int) -> None:
        new, self.known = self._events[self.known : end], end
        for action_id in dict.fromkeys(each.action_id for each in new):
            if action_id not in self._actions:
                self._actions[action_id] = self._describe(action_id)
        # Making an offer anew is slow, so a large one takes in new actions a few at a time.
        if len(self._actions) > 1.002 * len(self._offer):
            self._offer = Candidates.of(list(self._actions.values()), reused=True)
        is_due = end - self._fitted > self._wait and fitting.is_fit_due(self._fitted, end)
        if self._recommender is None or is_due:
            latest = self._events[max(end - MOST_EVENTS, 0) : end]
            self._recommender = fitting.fit(latest, self._offer.actions, self._recommender)
            self._fitted = end
        else:
            self._recommender.observe(new)

    def listed(self, visit: Visit) -> list[str]:
        offer = self._offer
        excluded = np.array(
            [offer.rows[id_] for id_ in visit.viewing if id_ in offer.rows], np.intp
        )
        if self._recommender is None or len(excluded) == len(offer):
            return []
        request = Request(visit.task, offer, excluded=excluded, slots=SLOTS)
        places, signals = self._recommender.shortlist(request, visit, None)
        best = places[np.argsort(-trusted_scores(signals), kind="stable")[:SLOTS]]
        return list(map(offer.action_id, best.tolist()))
