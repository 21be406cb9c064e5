"""The delays of a campaign's rewards, which say how long silence must last to be a miss."""

import math
import zlib
from collections.abc import Sequence

import numpy as np

from cobandit_learning import delays
from cobandit_learning.arrays import Vector
from cobandit_server.policies.sums import CampaignSums
from cobandit_store.connection import Connection

KIND, _ALL = "delay", "all"
HALF_LIFE = 30 * 24 * 3600.0
GROUPS = 1024  # of actions, by a hash: so the sums are bounded, and hold no id that may be erased


class Delays:
    def __init__(self, sums: CampaignSums) -> None:
        self._sums, self._histograms = sums, sums.keep(KIND, delays.COLUMNS, HALF_LIFE)

    @property
    def count(self) -> float:
        """Of the rewards that it knows."""
        return float(self._of_campaign().sum())

    def add(
        self, db: Connection, seconds: Sequence[float], action_ids: Sequence[str], now: float
    ) -> None:
        """Without `action_ids`, only to the campaign's own histogram."""
        amounts = np.tile(delays.tallies(np.array(seconds)), (1 + bool(action_ids), 1))
        names = [_ALL] * len(seconds) + list(map(_group, action_ids))
        self._sums.add(db, self._histograms, names, amounts, now)

    def miss_after(self, action_ids: Sequence[str]) -> Vector:
        if not self.count:
            return np.full(len(action_ids), math.inf)
        own = self._histograms.at(self._histograms.rows(list(map(_group, action_ids))), 0.0)
        return delays.miss_after(own, self._of_campaign())

    def usual_miss_after(self) -> float:
        return delays.miss_after(np.zeros((1, delays.COLUMNS)), self._of_campaign()).item()

    def settled_after(self) -> float:
        return delays.settled_after(self._of_campaign()) if self.count else math.inf

    def _of_campaign(self) -> Vector:
        return np.asarray(self._histograms.at(self._histograms.rows([_ALL]), 0.0)[0])


def _group(action_id: str) -> str:
    return str(zlib.crc32(action_id.encode()) % GROUPS)
