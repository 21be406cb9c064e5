"""One visitor's events, summed up for each action that they had."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Matrix, Vector
from cobandit_learning.collaborative.events import MOST_HISTORY, SESSION_GAP, Visit
from cobandit_learning.collaborative.kinds import Kinds, standing

DECAYS = np.array([[0.6], [0.88], [0.98]])  # what a session is worth of the next
RECENT = 40.0  # events, the half-life within a history
DAY = 86_400.0


class History(NamedTuple):
    """The arrays have a column for each of `ids`, and a last one for all other actions."""

    ids: list[str]
    strengths: Vector  # negative after a return or a dislike
    counts: Matrix  # the sessions that had it, at each decay
    repeats: Vector  # and without decay
    prompted: Vector  # how many of its events followed our showing it
    sessions_since: Vector
    days_since: Vector
    days_between: Vector  # the mean, or 0 if they had it only once
    recency: Vector  # from 1 for the latest, towards 0
    sessions: int
    idle_days: float

    @classmethod
    def of(cls, visit: Visit, kinds: Kinds, now: float) -> History:
        events = visit.history[-MOST_HISTORY:]
        places: dict[str, int] = {}
        actions = np.array([places.setdefault(e.action_id, len(places)) for e in events], np.intp)
        size = len(places) + 1
        if not events:
            none, decayed = np.zeros(1), np.zeros((len(DECAYS), 1))
            return cls([], none, decayed, none, none, none, none, none, none, 0, 0.0)
        times, weights = np.array([each.time for each in events]), kinds.weights(events)
        counts, strengths = standing(actions, times, weights)
        sessions = (np.diff(times, prepend=times[0]) > SESSION_GAP).cumsum()
        ages = sessions[-1] - sessions
        cells, own = np.unique((ages * size + actions)[counts], return_inverse=True)
        worth = np.zeros(len(cells))
        np.maximum.at(worth, own, weights[counts])
        worth = worth * (DECAYS ** np.arange(sessions[-1] + 1))[:, cells // size]
        repeats = np.bincount(cells % size, minlength=size).astype(float)
        first, last = np.full(size, len(events) - 1), np.zeros(size, np.intp)
        np.minimum.at(first, actions, np.arange(len(events)))
        np.maximum.at(last, actions, np.arange(len(events)))
        had, later = repeats > 0, len(events) - np.searchsorted(times, times[last], "right")
        prompted = np.array([each.prompted for each in events]) & counts
        return cls(
            list(places),
            np.append(strengths, 0.0),
            np.array([np.bincount(cells % size, each, size) for each in worth], float),
            repeats,
            np.bincount(actions, prompted, size).astype(float),
            ages[last] * had,
            (now - times[last]).clip(0) / DAY * had,
            (times[last] - times[first]).clip(0) / DAY / (repeats - 1).clip(1) * (repeats > 1),
            0.5 ** (later / RECENT),
            int(sessions[-1]) + 1,
            max(now - times[-1], 0.0) / DAY,
        )
