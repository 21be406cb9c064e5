"""What a shop can list with one query: its best sellers, and what each visitor had before."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice

import numpy as np

from cobandit_learning.collaborative.events import SESSION_GAP, Event, Visit
from cobandit_learning.collaborative.kinds import FIRM

SLOTS = 5
POPULAR_HALF_LIFE, REPEAT_DECAY = 20_000, 0.9  # in events, and from one session to the next
RARE_REPEATS = 0.02  # of the events: below it, as with films, best sellers skip what was had


class Baselines:
    def __init__(self) -> None:
        self._rows: dict[str, int] = {}
        self._ids: list[str] = []
        self._sales = np.zeros(0)
        self._own: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        self._last_seen: dict[str, tuple[float, float]] = {}  # the time, and its session's worth
        self._firm = self._repeats = 0
        self._had: dict[str, set[str]] = defaultdict(set)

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
            if weight >= FIRM:
                self._firm += 1
                self._repeats += event.action_id in self._had[event.visitor]
                self._had[event.visitor].add(event.action_id)

    def popular(self, visitor: str, visit: Visit) -> list[str]:
        skipped = set(visit.viewing)
        if self._repeats < RARE_REPEATS * self._firm:
            skipped |= self._had[visitor]
        best = self._best_sellers(SLOTS + len(skipped))
        return [id_ for id_ in best if id_ not in skipped][:SLOTS]

    def repeat(self, visitor: str, visit: Visit) -> list[str]:
        """Best sellers fill the slots that are left."""
        own = self._own.get(visitor, {})
        had = [id_ for id_, count in own.items() if count > 0]
        had.sort(key=lambda id_: (-round(own[id_], 6), -self._sales[self._rows[id_]]))
        return list(dict.fromkeys(had[:SLOTS] + self.popular(visitor, visit)))[:SLOTS]

    def _best_sellers(self, most: int) -> list[str]:
        count = min(most, len(self._sales))
        best = np.argpartition(-self._sales, count - 1)[:count] if count else np.zeros(0, np.intp)
        return [self._ids[row] for row in best[np.argsort(-self._sales[best])].tolist()]
