"""What speaks for each candidate in one visit: the sources of the shortlist, and its measures."""

from __future__ import annotations

from itertools import repeat

import numpy as np

from cobandit_learning.arrays import Indices, Mask, Matrix, Vector, best
from cobandit_learning.collaborative.events import SESSION_GAP, Visit
from cobandit_learning.collaborative.history import DAY, DECAYS
from cobandit_learning.collaborative.links import LONG, PAGE, RECENT, Links
from cobandit_learning.collaborative.neighbours import PRIOR_SESSIONS
from cobandit_learning.collaborative.offer import Offer
from cobandit_learning.collaborative.statistics import Statistics

FROM_EACH = 20  # source
SMOOTHING = 3.0  # sessions' worth of popularity in a visitor's own rate


class Evidence:
    """The arrays have a column for each candidate, and the matrices a row for each view."""

    def __init__(
        self, statistics: Statistics, offer: Offer, visit: Visit, links: Links | None = None
    ) -> None:
        self._statistics, self._offer, self._on_page = statistics, offer, bool(visit.viewing)
        links = links or Links(statistics, visit, offer.describe)
        self._history = history = links.history
        self.shares = offer.shares(visit.task)
        self._own = np.full(len(offer) + 1, -1)  # its column in the history
        self._own[offer.places(history.ids)] = np.arange(len(history.ids))
        self._own = self._own[:-1]
        ignored = np.zeros(len(offer) + 1)
        ignored[offer.places(visit.ignored)] = list(visit.ignored.values())
        # A shop that reports no rewards still tells us, by an event, that it was not ignored.
        self._ignored = (ignored[:-1] - history.prompted[self._own]).clip(0)
        self._page_count = _page_count(statistics, visit)
        self._together, self._taste, self._alike = self._related(links)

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
        found = np.unique(np.concatenate([*map(best, sources, repeat(count)), best(alike, 10)]))
        if len(found) < count:
            found = np.union1d(found, best(popular * allowed, count))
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

    def _related(self, links: Links) -> tuple[Matrix, Matrix, Matrix]:
        offer, endorsed = self._offer, self.shares.endorsed
        if not links.exist:
            none = np.zeros((3, len(offer)))
            return none, none, none
        together = links.together.at(offer.fitted_rows) * endorsed / links.weights
        taste = links.taste.at(offer.fitted_rows) * endorsed / np.sqrt(links.weights)
        return together, taste, links.profiles.products(offer.features) / links.lengths


def _page_count(statistics: Statistics, visit: Visit) -> float:
    """The visitors of the page's rarest action. It is 0 if another task drowns out the rest."""
    popularity = statistics.popularity
    rows = np.array([popularity.rows.get(id_, statistics.size) for id_ in visit.viewing], np.intp)
    if not len(rows := rows[rows < statistics.size]):
        return 0.0
    counts = popularity.counts(rows)
    is_fair = counts.endorsed(popularity.tasks.get(visit.task, -1)) == 1
    return float(min(counts.campaign[0] * is_fair))
