"""A fit's events as columns of numbers, in an order that does not depend on how they came."""

from __future__ import annotations

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Indices, Vector
from cobandit_learning.collaborative.events import (
    FEWEST_VISITORS,
    MOST_EVENTS,
    MOST_HISTORY,
    SESSION_GAP,
    Event,
)
from cobandit_learning.collaborative.kinds import Kinds, standing


class Table(NamedTuple):
    """By visitor, and then by time. Each column has an entry for each event."""

    events: Sequence[Event]
    task_names: list[str]
    action_ids: list[str]
    places: Indices  # in `events`
    tasks: Indices
    visitors: Indices
    actions: Indices
    times: Vector
    sessions: Indices
    weights: Vector

    @classmethod
    def of(cls, events: Sequence[Event], kinds: Kinds) -> Table:
        (task_names, tasks), (_, visitors), (action_ids, actions), (_, names) = (
            _numbered(list(map(attrgetter(field), events)))
            for field in ("task", "visitor", "action_id", "kind")
        )
        times = np.fromiter(map(attrgetter("time"), events), float, len(events))
        weights = kinds.weights(events)
        # Events of one moment are shuffled, so that a part of an order is a fair sample of it.
        shuffled = (actions * 2654435761 + visitors * 40503) % 1_000_003
        order = np.lexsort((weights, names, tasks, actions, shuffled, times, visitors))
        later = np.searchsorted(visitors[order], visitors[order], "right") - np.arange(len(order))
        order = order[later <= MOST_HISTORY]
        order = order[np.sort(np.argsort(times[order], kind="stable")[-MOST_EVENTS:])]
        visitors, times = visitors[order], times[order]
        starts = (np.diff(visitors, prepend=-1) != 0) | (np.diff(times, prepend=0) > SESSION_GAP)
        columns = tasks[order], visitors, actions[order], times, starts.cumsum() - 1, weights[order]
        return cls(events, task_names, action_ids, order, *columns)

    def where(self, kept: np.typing.NDArray[np.bool_]) -> Table:
        return self._replace(**{name: getattr(self, name)[kept] for name in self._fields[3:]})

    def between(self, start: int, end: int) -> list[Event]:
        return [self.events[place] for place in self.places[start:end].tolist()]


class Pairs(NamedTuple):
    """Each visitor with each action that they had, once, if enough visitors had that action."""

    ids: list[str]  # of the rows, with the most visitors first
    rows: Indices
    visitors: Indices
    tasks: Indices  # of the latest event
    times: Vector  # of the latest event
    strengths: Vector
    repeats: Indices  # the sessions in which it counts
    # A pair, a session and the session's time for each of those.
    in_sessions: tuple[Indices, Indices, Vector]

    @classmethod
    def of(cls, table: Table) -> Pairs:
        size = max(len(table.action_ids), 1)
        keys, pairs = np.unique(table.visitors * size + table.actions, return_inverse=True)
        counts, strengths = standing(pairs, table.times, table.weights)
        actions, latest = keys % size, np.zeros(len(keys), np.intp)
        np.maximum.at(latest, pairs, np.arange(len(pairs)))
        fans = np.bincount(actions[strengths > 0], minlength=size)
        public = np.argsort(-fans, kind="stable")[: (fans >= FEWEST_VISITORS).sum()]
        rows = np.full(size, -1)
        rows[public] = np.arange(len(public))
        kept = rows[actions] >= 0
        events = np.flatnonzero(counts & kept[pairs])
        events = events[np.unique(table.sessions[events] * size + table.actions[events], True)[1]]
        own, latest = (kept.cumsum() - 1)[pairs[events]], latest[kept]
        return cls(
            [table.action_ids[action] for action in public.tolist()],
            rows[actions[kept]],
            table.visitors[latest],
            table.tasks[latest],
            table.times[latest],
            strengths[kept],
            np.bincount(own, minlength=len(latest)),
            (own, table.sessions[events], table.times[events]),
        )


def ages(times: Vector) -> Vector:
    """For each, how many are later. No date, however wrong, can age the others by more than 1."""
    order = np.argsort(times)
    found = np.empty(len(times))
    found[order] = len(times) - np.searchsorted(times[order], times[order], "right")
    return found


def _numbered(names: list[str]) -> tuple[list[str], Indices]:
    distinct = sorted(set(names))
    numbers = {name: number for number, name in enumerate(distinct)}
    return distinct, np.fromiter(map(numbers.__getitem__, names), np.intp, len(names))
