"""What a shop can list with one query: its best sellers, and what each visitor had before."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice

import numpy as np

from cobandit_learning.collaborative.events import SESSION_GAP, Event, Visit

SLOTS = 5
POPULAR_HALF_LIFE, REPEAT_DECAY = 20_000, 0.9  # in events, and from one session to the next


class Baselines:
    def __init__(self) -> None:
        self._rows: dict[str, int] = {}
        self._ids: list[str] = []
        self._sales = np.zeros(0)
        self._own: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        self._last_seen: dict[str, tuple[float, float]] = {}  # the time, and its session's worth

    def add(self, events: Sequence[Event], weights: list[float]) -> None:
        rows = [self._rows.setdefault(each.action_id, len(self._rows)) for each in events]
        self._ids += islice(self._rows, len(self._ids), None)
        self._sales = np.pad(self._sales, (0, len(self._ids) - len(self._sales)))
        self._sales *= 0.5 ** (len(rows) / POPULAR_HALF_LIFE)
        ages = np.arange(len(rows))[::-1] / POPULAR_HALF_LIFE
        np.add.at(self._sales, np.array(rows, np.intp), weights * 0.5**ages)
        for event, weight in zip(events, weights, strict=True):
            time, worth = self._last_seen.get(event.visitor, (event.time, 1.0))
            if event.time - time > SESSION_GAP:
                worth = min(worth / REPEAT_DECAY, 1e200)
            self._last_seen[event.visitor] = event.time, worth
            self._own[event.visitor][event.action_id] += weight * worth

    def popular(self, visit: Visit) -> list[str]:
        return [id_ for id_ in self._best_sellers() if id_ not in visit.viewing][:SLOTS]

    def repeat(self, visitor: str, visit: Visit) -> list[str]:
        """Best sellers fill the slots that are left."""
        own = self._own.get(visitor, {})
        had = [id_ for id_, count in own.items() if count > 0]
        had.sort(key=lambda id_: (-round(own[id_], 6), -self._sales[self._rows[id_]]))
        return list(dict.fromkeys(had[:SLOTS] + self.popular(visit)))[:SLOTS]

    def _best_sellers(self) -> list[str]:
        count = min(SLOTS + 1, len(self._sales))
        best = np.argpartition(-self._sales, count - 1)[:count] if count else np.zeros(0, np.intp)
        return [self._ids[row] for row in best[np.argsort(-self._sales[best])].tolist()]
