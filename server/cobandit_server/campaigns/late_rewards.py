"""How many of a campaign's latest rewards were refused for coming late, and how late they were.

It is one row of the sums, so that it outlasts a restart and every replica adds to it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cobandit_learning.arrays import Vector
from cobandit_store import sums
from cobandit_store.arrays import pack, unpack
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.sums import SumRow

KIND = "late"
LATEST = 1000  # rewards, among which the late ones are counted, roughly
_HOUR, _DAY = 3600, 86_400
# Longer windows to choose from, as a command takes them.
WINDOWS = {"1m": 60, "10m": 600, "1h": _HOUR, "6h": 6 * _HOUR} | {
    f"{days}d": days * _DAY for days in (1, 2, 3, 7, 14, 30)
}


class Lateness(NamedTuple):
    timely: float
    late: Vector  # by the first of `WINDOWS` that would have taken them. The last is for none

    @property
    def share(self) -> float:
        return float(self.late.sum() / max(self.late.sum() + self.timely, 1))

    def window_for(self, share: float) -> str | None:
        """The shortest that takes this share of those that any window could."""
        taken = self.late[:-1].cumsum()
        if taken[-1] < self.late[-1]:
            return None
        return list(WINDOWS)[int(np.searchsorted(taken, share * taken[-1]))]


def read(db: Connection, campaign: CampaignRow, window: float) -> Lateness:
    """The count begins again with each new window."""
    for row in sums.find(db, campaign.id, KIND, [""]):
        own_window, counted, timely, *late = unpack(row.totals).tolist()
        if own_window == window:
            return _latest(timely + max(campaign.rewards - counted, 0), np.array(late))
    return _latest(campaign.rewards, np.zeros(len(WINDOWS) + 1))


def add(
    db: Connection, campaign: CampaignRow, window: float, delays: Sequence[float], now: float
) -> None:
    """With the campaign's row held. One that missed only an earlier, shorter window is left out."""
    if beyond := [delay for delay in delays if delay > window]:
        timely, late = read(db, campaign, window)
        np.add.at(late, np.searchsorted(list(WINDOWS.values()), beyond), 1)
        totals = pack(np.array([window, campaign.rewards, timely, *late]))
        sums.save(db, [SumRow(campaign.id, KIND, "", 0, now, totals)])


def _latest(timely: float, late: Vector) -> Lateness:
    kept = LATEST / max(timely + late.sum(), LATEST)
    return Lateness(kept * timely, kept * late)
