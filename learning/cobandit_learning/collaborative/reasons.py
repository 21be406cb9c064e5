"""Why an action is in a visitor's list, in plain words."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Vector
from cobandit_learning.collaborative.events import Visit
from cobandit_learning.collaborative.history import History
from cobandit_learning.collaborative.kinds import meaning
from cobandit_learning.collaborative.offer import Offer
from cobandit_learning.collaborative.statistics import Statistics
from cobandit_learning.features.values import Action, Candidates

LIFT = 1.5  # times its usual chance, for an action to go with another
ALIKE = 0.3  # the cosine of two actions' features
TRENDING = 1.5  # times its share in the long run
FEWEST_BEST, MOST_BEST = 5, 50  # the best sellers are the top tenth, within these


class Reason(NamedTuple):
    code: str  # together, often, before, alike, trending, popular, new or other
    words: str  # such as "bought with", which the other action's name follows
    other_id: str | None = None

    def text(self, title: str | None = None) -> str:
        """`title` stands for the other action in place of its id."""
        return self.words if self.other_id is None else f"{self.words} {title or self.other_id}"


def reason(statistics: Statistics, main_kind: str, visit: Visit, action: Action) -> Reason:
    """The most particular one that is true: of the page, of the visitor, and else of everyone."""
    popularity, kinds = statistics.popularity, statistics.kinds
    history, done = History.of(visit, kinds, popularity.newest), meaning(main_kind).done
    shares = Offer(Candidates.of([action]), statistics).shares(visit.task).of_task[:, 0]
    least = LIFT * min(shares[1] * statistics.session_size, 0.5)
    page = np.ones(len(visit.viewing))
    if other := _companion(statistics, visit.viewing, page, action, least):
        return Reason("together", f"{done} with", other)
    if action.id in history.ids and history.strengths[own := history.ids.index(action.id)] > 0:
        names = [kinds.name(each) for each in visit.history if each.action_id == action.id]
        strongest = max(names, key=kinds.weight)
        if min(history.repeats[own], names.count(strongest)) > 2:
            return Reason("often", f"{meaning(strongest).does} this often")
        return Reason("before", f"{meaning(strongest).done} before")
    if other := _most_alike(statistics, visit.viewing, page, action):
        return Reason("alike", "similar to", other)
    liking = (history.strengths * (1 + history.recency))[:-1]
    if other := _companion(statistics, history.ids, liking, action, least):
        return Reason("together", f"{done} with", other)
    if other := _most_alike(statistics, history.ids, liking, action):
        return Reason("alike", "similar to", other)
    if other := _companion(statistics, history.ids, liking, action, None):
        return Reason("together", f"{done} by people who have also {done}", other)
    if action.id not in popularity.rows:
        return Reason("new", "new or little known")
    if shares[2] > TRENDING * shares[0]:
        return Reason("trending", "trending")
    own_counts, all_counts = popularity.of_task(visit.task)[0][1], popularity.counts().campaign[1]
    row = popularity.rows[action.id]
    ahead = [(each > each[row]).sum() for each in (own_counts, all_counts) if each[row] > 0]
    if ahead and min(ahead) < min(max(len(popularity.ids) // 10, FEWEST_BEST), MOST_BEST):
        return Reason("popular", "best seller" if done == "bought" else "popular")
    return Reason("other", f"{done} by others")


def _companion(
    statistics: Statistics, ids: Sequence[str], weights: Vector, action: Action, least: float | None
) -> str | None:
    """In sessions, with at least this chance. Without one, in visitors' tastes."""
    row = statistics.popularity.rows.get(action.id, statistics.size)
    places, rows = _fitted(statistics, ids)
    if row >= statistics.size or not places:
        return None
    matrix = statistics.taste if least is None else statistics.together
    links = matrix[rows][:, [row]].toarray()[:, 0]
    scores = links * (links >= (least or 0.0)) * weights[places]
    return ids[places[scores.argmax()]] if scores.max() > 0 else None


def _most_alike(
    statistics: Statistics, ids: Sequence[str], weights: Vector, action: Action
) -> str | None:
    places, rows = _fitted(statistics, ids)
    if not places:
        return None
    row = statistics.popularity.rows.get(action.id, statistics.size)
    own = (
        statistics.features[[row]] if row < statistics.size else statistics.likeness.rows([action])
    )
    cosines = (statistics.features[rows] @ own.T).toarray()[:, 0]
    scores = cosines * (cosines >= ALIKE) * weights[places]
    return ids[places[scores.argmax()]] if scores.max() > 0 else None


def _fitted(statistics: Statistics, ids: Sequence[str]) -> tuple[list[int], list[int]]:
    """The places of those that the matrices cover, and their rows."""
    rows, size = statistics.popularity.rows, statistics.size
    places = [place for place, id_ in enumerate(ids) if rows.get(id_, size) < size]
    return places, [rows[ids[place]] for place in places]
