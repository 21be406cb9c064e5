"""Stores each candidate that is offered once, and remembers which are stored already."""

import math
from collections.abc import Iterable, Sequence

from cobandit_learning.request import Action
from cobandit_store import candidates
from cobandit_store.candidates import SEVERAL, Offered
from cobandit_store.connection import Connection

MOST_REMEMBERED = 200_000
LONGEST_STEP = 3600.0  # seconds, by which a candidate may outlast retention


class CandidateLog:
    def __init__(self, campaign_id: int, reward_window: float) -> None:
        self._campaign_id, self._window = campaign_id, reward_window
        self._until = 0.0
        self._owners: dict[int, str] = {}  # of those that are stored until then

    def keep(
        self, db: Connection, offers: Iterable[tuple[str, Sequence[Action]]], now: float
    ) -> None:
        """The actions that each task has just offered. Only with the campaign's row held."""
        # In steps, so that a candidate's row is rewritten once a step and not at every use.
        step = min(self._window, LONGEST_STEP)
        until = math.ceil((now + self._window) / step) * step
        if until != self._until or len(self._owners) > MOST_REMEMBERED:
            self._until, self._owners = until, {}
        new: dict[int, Offered] = {}
        for task, actions in offers:
            for action in actions:
                if self._owners.get(action.digest) not in (SEVERAL, task) and action.digest:
                    first = new.get(action.digest)
                    owner = task if first is None or first.task == task else SEVERAL
                    new[action.digest] = Offered(owner, action.wire)
        if new:
            self._owners |= candidates.keep(db, self._campaign_id, new, until)
