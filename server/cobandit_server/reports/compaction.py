"""Adds queued events to the statistics. The order in which they come does not matter."""

from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from cobandit_learning.arrays import Vector
from cobandit_server.reports import totals
from cobandit_server.reports.totals import SUMS, Totals
from cobandit_store import campaigns, events, increments, statistics
from cobandit_store.arrays import pack, unpack
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.errors import ConflictError
from cobandit_store.events import Events
from cobandit_store.increments import INCREMENT, Increments
from cobandit_store.statistics import ALL_TASKS, StatisticRow

# Writes go by the pairs of a task and an action, so events come cheaper when many are added up at
# once. A step of a job takes few, and background work many.
FEW_EVENTS, FEW_PAIRS = 12_000, 1000
MANY_EVENTS, MANY_PAIRS = 100_000, 15_000
PIECE = 500  # rows of the statistics
NEVER = -1e300  # the recency of no showing, and where no outcome sorts
_BLANK = pack(np.array(Totals()))
_OUTCOMES, _REWARD = map(Totals._fields.index, ("outcomes", "reward"))


class Urgency(Enum):
    NONE = auto()
    LATER = auto()  # traffic is heavy, so it pays to let more events gather
    NOW = auto()


def urgency(db: Connection, campaign_id: int) -> Urgency:
    if increments.any_queued(db, campaign_id):
        return Urgency.NOW
    rows, count = events.count(db, campaign_id)
    if PIECE < count < MANY_EVENTS and rows < events.MOST_ROWS:
        return Urgency.LATER
    return Urgency.NOW if rows else Urgency.NONE


def compact_some(db: Connection, campaign: CampaignRow) -> bool:
    """Says whether more remain. It takes no lock until the sums are worked out."""
    if apply_increments(db, campaign):
        return True
    queued = events.oldest(db, campaign.id, FEW_EVENTS, FEW_PAIRS)
    if queued.ids:
        _apply(db, campaign, _summed(queued), queued.decisions)
        events.delete(db, campaign.id, queued.ids)
    return not queued.is_all


def sum_many(db: Connection, campaign: CampaignRow) -> bool:
    """Says whether more events remain. It may leave work for `apply_increments`."""
    if increments.any_queued(db, campaign.id):
        return True
    queued = events.oldest(db, campaign.id, MANY_EVENTS, MANY_PAIRS)
    if not queued.ids:
        return False
    keys, numbers = summed = _summed(queued)
    if len(keys) <= PIECE:
        _apply(db, campaign, summed, queued.decisions)
    else:
        _hold(db, campaign, queued.decisions)
        pieces = [slice(start, start + PIECE) for start in range(0, len(keys), PIECE)]
        increments.add(db, campaign.id, [Increments(keys[own], numbers[own]) for own in pieces])
    events.delete(db, campaign.id, queued.ids)
    return not queued.is_all


def apply_increments(db: Connection, campaign: CampaignRow) -> bool:
    """One piece. False if there was none."""
    if not (found := increments.first(db, campaign.id)):
        return False
    _apply(db, campaign, found[1], decisions=0)
    increments.delete(db, campaign.id, found[0])
    return True


def prune_some(db: Connection, campaign: CampaignRow, until: float, most: int) -> bool:
    """Rows that name a task or an action, once the log has none of their decisions."""
    if not statistics.any_idle(db, campaign.id, until):
        return False
    # A queued event may be the reward of a showing in such a row, or the start of a later one.
    more = compact_some(db, campaigns.lock(db, campaign))
    campaigns.add_counts(db, campaign, compactions=1)
    return more or statistics.prune(db, campaign.id, until, most)


def _hold(db: Connection, campaign: CampaignRow, decisions: int) -> None:
    held = campaigns.add_counts(db, campaign, compactions=1, decisions=decisions)
    if held.compactions != campaign.compactions + 1:
        raise ConflictError("the statistics have changed")


def _summed(queued: Events) -> Increments:
    """Totals come first, so that no row is ever ahead of the whole that it is a part of."""
    if not queued.tasks:
        return Increments([], np.zeros(0, INCREMENT))
    (keys, sources, targets), numbers = totals.places(queued), queued.numbers
    amounts = totals.amounts(numbers)
    counts_in = csr_array((np.ones(len(sources)), (targets, sources)), (len(keys), len(amounts)))
    # Each row's events, end to end.
    members, starts = counts_in.indices, counts_in.indptr[:-1]

    def highest(values: NDArray[Any]) -> Vector:
        return np.maximum.reduceat(np.ascontiguousarray(values)[members], starts)

    summed = np.zeros(len(keys), INCREMENT)
    extremes = -highest(-amounts[:, -2]), highest(amounts[:, -1])
    summed["totals"] = np.column_stack([counts_in @ amounts[:, :SUMS], *extremes])
    summed["withdraws"] = highest(numbers["outcomes"] < 0)
    summed["number"] = highest(numbers["number"])
    summed["closes_at"] = highest(numbers["closes_at"])
    signs = numbers["shown"] * 1.0
    exponents = np.where(signs != 0, numbers["decided_at"] / totals.RECENT_HALF_LIFE, NEVER)
    summed["exponent"] = tops = highest(exponents)
    shares = np.exp2(exponents[members] - tops.repeat(np.diff(counts_in.indptr)))
    summed["weight"] = np.add.reduceat(signs[members] * shares, starts)
    return Increments(keys, summed)


def _apply(db: Connection, campaign: CampaignRow, summed: Increments, decisions: int) -> None:
    rows = _added_up(db, campaign.id, summed) if summed.keys else []
    _hold(db, campaign, decisions)
    statistics.save(db, [row for row in rows if row.totals])
    statistics.delete(db, campaign.id, [row[1:4] for row in rows if not row.totals])


def _added_up(db: Connection, campaign_id: int, summed: Increments) -> list[StatisticRow]:
    """The rows that change. One that is left with nothing has no totals."""
    keys, more = summed
    found = statistics.find(db, campaign_id, keys)
    blank = StatisticRow(campaign_id, "", "", "", 0, NEVER, NEVER, 0, None, _BLANK)
    before = [found.get(key, blank) for key in keys]

    sums = unpack(b"".join([row.totals for row in before])).reshape(len(keys), -1).copy()
    sums[:, :SUMS] += more["totals"][:, :SUMS]
    sums[:, -2] = np.minimum(sums[:, -2], more["totals"][:, -2])
    sums[:, -1] = np.maximum(sums[:, -1], more["totals"][:, -1])
    for n in more["withdraws"].nonzero()[0].tolist():
        sums[n] = Totals(*sums[n].tolist()).narrowed()
    last = np.maximum([row.number for row in before], more["number"])
    closing = np.maximum([row.closes_at or 0.0 for row in before], more["closes_at"])
    recencies = _log_sums(
        np.array([row.recency for row in before]), more["exponent"], more["weight"]
    )
    counts = sums[:, _OUTCOMES]
    means = np.divide(sums[:, _REWARD], counts, out=np.full(len(keys), NEVER), where=counts > 0)
    shown, is_empty = sums[:, 0].tolist(), ((sums[:, 0] == 0) & (counts == 0)).tolist()
    data, size = pack(sums), len(_BLANK)
    columns = zip(keys, *np.array([recencies, means, last, closing]).tolist(), strict=True)
    return [
        StatisticRow(
            campaign_id,
            task=key[0],
            kind=key[1],
            name=key[2],
            shown=round(shown[n]),
            recency=recency,
            mean_reward=mean,
            number=round(number),
            closes_at=closes_at if key[0] != ALL_TASKS or key[1] == totals.ACTION else None,
            totals=b"" if is_empty[n] else data[n * size : (n + 1) * size],
        )
        for n, (key, recency, mean, number, closes_at) in enumerate(columns)
    ]


def _log_sums(logs: Vector, exponents: Vector, weights: Vector) -> Vector:
    """log2 of 2^log + weight × 2^exponent, which as numbers would overflow."""
    top = np.maximum(logs, exponents)
    sums = np.exp2(logs - top) + weights * np.exp2(exponents - top)
    return np.asarray(top + np.log2(sums, out=np.full(len(sums), -1000.0), where=sums > 1e-9))
