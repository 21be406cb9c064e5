"""A sample of what has been imported, against which a file is checked before it is imported."""

from collections.abc import Iterator
from itertools import groupby

from cobandit_store import decisions, log, outcomes
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.log import Slot

_WINDOW_BITS, _WINDOW = 7, 16  # 128 windows of 16 outcomes


def runs(db: Connection, campaign: CampaignRow) -> Iterator[list[Slot]]:
    """Each is of consecutive rows of one import. They are spread evenly, wherever one stops."""
    windows = 1 << _WINDOW_BITS
    stride = max(campaign.outcomes / windows, _WINDOW)
    for n in range(windows):
        start = round(int(f"{n:0{_WINDOW_BITS}b}"[::-1], 2) * stride)
        if start >= campaign.outcomes:
            continue
        keys = [row.key for row in outcomes.between(db, campaign.id, start, start + _WINDOW)]
        found = {row.key: row for row in decisions.find_slots(db, campaign.origin, keys)}
        rows = [row for key in keys if (row := found.get(key)) and row.import_id is not None]
        for _, run in groupby(log.slots(db, campaign, rows), lambda slot: slot.decision.import_id):
            yield list(run)


def has_own_time(slot: Slot) -> bool:
    """A row without one was given the time of its import."""
    return slot.decision.decided_at != slot.outcomes[-1].closes_at
