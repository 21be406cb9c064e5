"""What speaks for each candidate in one visit: the sources of the shortlist, and its measures."""

from __future__ import annotations

from itertools import repeat

import numpy as np

from cobandit_learning.arrays import Indices, Mask, Matrix, Vector
from cobandit_learning.collaborative.events import SESSION_GAP, Visit
from cobandit_learning.collaborative.history import DAY, DECAYS, History
from cobandit_learning.collaborative.neighbours import PRIOR_SESSIONS
from cobandit_learning.collaborative.offer import Offer
from cobandit_learning.collaborative.statistics import Statistics

FROM_EACH = 20  # source
MOST_SOURCES = 200  # of a visitor's actions, whose neighbours are looked up
SMOOTHING = 3.0  # sessions' worth of popularity in a visitor's own rate
PAGE, RECENT, LONG = range(3)  # the views of a visit


class Evidence:
    """The arrays have a column for each candidate, and the matrices a row for each view."""

    def __init__(self, statistics: Statistics, offer: Offer, visit: Visit) -> None:
        self._statistics, self._offer, self._on_page = statistics, offer, bool(visit.viewing)
        self._history = history = History.of(visit, statistics.kinds, statistics.popularity.newest)
        self.shares = offer.shares(visit.task)
        self._own = np.full(len(offer) + 1, -1)  # its column in the history
        self._own[offer.places(history.ids)] = np.arange(len(history.ids))
        self._own = self._own[:-1]
        ignored = np.zeros(len(offer) + 1)
        ignored[offer.places(visit.ignored)] = list(visit.ignored.values())
        # A shop that reports no rewards still tells us, by an event, that it was not ignored.
        self._ignored = (ignored[:-1] - history.prompted[self._own]).clip(0)
        self._page_count = _page_count(statistics, visit)
        self._together, self._taste, self._alike = self._related(list(dict.fromkeys(visit.viewing)))

    def shortlist(self, allowed: Mask, slots: int) -> Indices:
        """The best of each source, in the candidates' order."""
        history, popular = self._history, self.shares.of_task[1]
        count, fresh = max(FROM_EACH, 2 * slots), history.strengths[self._own] == 0
        patience = allowed / (1 + self._ignored) ** 2
        new = patience * fresh
        sources = [
            popular * new,
            self.shares.of_task[2] * new,
            history.counts[1][self._own] * popular**0.25 * np.sqrt(patience),
            self._together[PAGE] * patience,
            self._together[RECENT] * new,
            self._taste[RECENT] * new,
            self._taste[LONG] * new,
        ]
        if self._ignored.any():  # rewards will tell whether they deserve another chance
            chances = popular * self._statistics.session_size + self._together[:LONG].sum(axis=0)
            sources.append(chances * allowed * (self._ignored > 0) / (1 + self._ignored))
        alike = self._alike[PAGE if self._on_page else LONG].clip(0) ** 2 * popular**0.25 * new
        found = np.unique(np.concatenate([*map(_best, sources, repeat(count)), _best(alike, 10)]))
        if len(found) < count:
            found = np.union1d(found, _best(popular * allowed, count))
        return found

    def measures(self, places: Indices) -> dict[str, Vector | float]:
        """What the first score is made of."""
        history, own, shares = self._history, self._own[places], self.shares
        size = self._statistics.session_size
        long, middle, short = np.log(shares.of_task[:, places] * size)
        usual = np.minimum(np.exp(middle), 1.0)  # its chance of being in a session
        sessions = (1 - DECAYS**history.sessions) / (1 - DECAYS)
        counts, repeats = history.counts[:, own], history.repeats[own]
        rates = np.log((counts + SMOOTHING * usual) / (sessions + SMOOTHING))
        lifts = np.arcsinh(self._together[:, places] / (2 * usual))
        # A best seller that the page's buyers pass over, though they had every chance.
        seen = self._together[PAGE, places] * (self._page_count + PRIOR_SESSIONS)
        apart = np.log((seen + 1) / (self._page_count * usual + 1)).clip(-3, 0)
        taste, alike = np.arcsinh(20 * self._taste[:, places]), self._alike[:, places]
        days, between = history.days_since[own], history.days_between[own]
        had, all_repeats = repeats > 0, history.repeats.sum()
        repeat_rates = self._statistics.repeat_rates[self._offer.fitted_rows[places]]
        return {
            "usual": middle,
            "campaign": np.log(shares.of_campaign[places] * size),
            "long": long,
            "short": short,
            "novelty": shares.novelty[places],
            "had": had * 1.0,
            "against": (history.strengths[own] < 0) * -1.0,
            "strength": history.strengths[own].clip(0),
            "recent rate": rates[0],
            "rate": rates[1],
            "long rate": rates[2],
            "repeats": np.log(repeats.clip(1)),
            "just had": had * (days < SESSION_GAP / DAY) * 1.0,
            "sessions since": np.log1p(history.sessions_since[own]),
            "days since": np.log1p(days),
            "overdue": np.log((days + 1) / (between + 1)) * (repeats > 1),
            "repeat rate": np.sqrt(repeat_rates),
            "repeat rate if had": np.sqrt(repeat_rates) * had,
            "with page": lifts[PAGE],
            "apart from page": apart,
            "with recent": lifts[RECENT],
            "with history": lifts[LONG],
            "page taste": taste[PAGE],
            "recent taste": taste[RECENT],
            "taste": taste[LONG],
            "like page": alike[PAGE],
            "like recent": alike[RECENT],
            "like history": alike[LONG],
            "on page": float(self._on_page),
            "sessions": np.log1p(history.sessions),
            "actions": np.log1p(len(history.ids)),
            "session size": np.log1p(all_repeats / max(history.sessions, 1)),
            "loyalty": 1 - ((history.repeats > 0).sum() + 1) / (all_repeats + 1),
            "idle": np.log1p(history.idle_days),
            "in session": float(history.sessions and history.idle_days < SESSION_GAP / DAY),
        }

    def ignored(self, places: Indices) -> Vector:
        return np.asarray(self._ignored[places])

    def _related(self, viewing: list[str]) -> tuple[Matrix, Matrix, Matrix]:
        statistics, history, offer = self._statistics, self._history, self._offer
        ids = [*viewing, *history.ids]
        if not ids:
            none = np.zeros((3, len(offer)))
            return none, none, none
        views = np.zeros((3, len(ids)), np.float32)
        views[PAGE, : len(viewing)] = 1
        views[RECENT, len(viewing) :] = (history.strengths * history.recency)[:-1]
        lasting = history.strengths * 0.95**history.sessions_since * history.repeats.clip(1) ** 0.3
        views[LONG, len(viewing) :] = lasting[:-1]
        rows = np.fromiter(map(statistics.popularity.rows.get, ids, repeat(-1)), np.intp, len(ids))
        known = (rows >= 0) & (rows < statistics.size)
        weights = np.abs(views).sum(axis=0) + 2 * views[PAGE]
        used = _best(weights * known, MOST_SOURCES)
        rows, sources = rows[used], views[:, used].T
        found = np.zeros((2, statistics.size + 1, 3), np.float32)
        found[0, :-1] = statistics.together[rows].T @ sources
        found[1, :-1] = statistics.taste[rows].T @ sources
        together, taste = found.take(offer.fitted_rows, axis=1).transpose(0, 2, 1)
        totals = np.abs(sources).sum(axis=0)[:, None]
        together = together * self.shares.endorsed / totals.clip(0.1)
        taste = taste * self.shares.endorsed / np.sqrt(totals.clip(0.1))
        profiles = statistics.features[rows].T @ sources
        others = np.flatnonzero(~known)
        places = offer.places([ids[other] for other in others.tolist()])
        if (offered := places >= 0).any():
            profiles += offer.features[places[offered]].T @ views[:, others[offered]].T
        lengths = np.sqrt(np.square(views).sum(axis=1) + np.abs(views).sum(axis=1) ** 2 / 9)
        return together, taste, (offer.features @ profiles).T / lengths.clip(0.1)[:, None]


def _page_count(statistics: Statistics, visit: Visit) -> float:
    """The visitors of the page's rarest action. It is 0 if another task drowns out the rest."""
    popularity, counts = statistics.popularity, statistics.popularity.counts()
    rows = np.array([popularity.rows.get(id_, statistics.size) for id_ in visit.viewing], np.intp)
    rows = rows[rows < statistics.size]
    is_fair = counts.endorsed(rows, popularity.tasks.get(visit.task, -1)) == 1
    return float(min(counts.campaign[0, rows] * is_fair, default=0.0))


def _best(scores: Vector, count: int) -> Indices:
    """Of those that are positive."""
    places = np.flatnonzero(scores > 0)
    return (
        places[np.argpartition(scores[places], -count)[-count:]] if len(places) > count else places
    )
