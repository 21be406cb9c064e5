"""Stores each candidate that is offered once, and remembers which are stored already."""

import math
from collections.abc import Callable, Iterable

from cobandit_learning.features.values import Action
from cobandit_store import candidates
from cobandit_store.connection import Connection

MOST_REMEMBERED = 200_000
LONGEST_STEP = 3600.0  # seconds, by which a candidate may outlast retention


class CandidateLog:
    def __init__(self, campaign_id: int, reward_window: float) -> None:
        self._campaign_id, self._window = campaign_id, reward_window
        self._until = 0.0
        self._stored: set[int] = set()  # until then

    def needed_until(self, now: float) -> float:
        """In steps, so that a candidate's row is rewritten once a step and not at every use."""
        step = min(self._window, LONGEST_STEP)
        return math.ceil((now + self._window) / step) * step

    def keep(
        self,
        db: Connection,
        actions: Iterable[Action],
        now: float,
        lock: Callable[[Connection], None],
    ) -> None:
        """`lock` takes the campaign's row, for a candidate that is unclaimed or due to expire."""
        until = self.needed_until(now)
        if until != self._until or len(self._stored) > MOST_REMEMBERED:
            self._until, self._stored = until, {0}
        unsure = {each.digest: each.wire for each in actions if each.digest not in self._stored}
        if not unsure:
            return
        stored = candidates.statuses(db, self._campaign_id, unsure)
        if any(each.unclaimed or each.needed_until < until for each in stored.values()):
            lock(db)
            stored = candidates.statuses(db, self._campaign_id, unsure)
            needed = {digest: max(each.needed_until, until) for digest, each in stored.items()}
            candidates.renew(db, self._campaign_id, needed)
        new = {digest: wire for digest, wire in unsure.items() if digest not in stored}
        candidates.add(db, self._campaign_id, new, until)
        self._stored.update(unsure)
