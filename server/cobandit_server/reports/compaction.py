"""Adds queued changes to the statistics. The order in which they come does not matter."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from cobandit_learning.arrays import Indices, Vector
from cobandit_server.reports import layers, totals
from cobandit_server.reports.totals import Totals
from cobandit_store import campaigns, statistics, statistics_queue
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.errors import ConflictError
from cobandit_store.statistics import ALL_TASKS, Key, StatisticRow
from cobandit_store.statistics_queue import Queued

# In one step. Writes go by the pairs of a task and an action.
MOST_CHANGES, MOST_PAIRS = 12_000, 2500
NEVER = -1e300  # the recency of no showing, and where no outcome sorts
_OUTCOMES, _REWARD = map(Totals._fields.index, ("outcomes", "reward"))


class _Sums(NamedTuple):
    """What is added to some rows of the statistics."""

    keys: list[Key]
    sources: Indices  # this and the next: a change, and a row that it counts in
    targets: Indices
    number: Vector
    closes_at: Vector
    # The sum for the recency grows by weight × 2^exponent, which as a number would overflow.
    weight: Vector
    exponent: Vector


def compact_some(db: Connection, campaign: CampaignRow, now: float) -> bool:
    """Says whether more remain. It takes no lock until the sums are worked out."""
    queued = statistics_queue.oldest(db, campaign.id, MOST_CHANGES, MOST_PAIRS)
    if not queued.ids:
        return False
    rows = _added_up(db, campaign.id, queued, now) if queued.tasks else []
    held = campaigns.add_counts(db, campaign, compactions=1, decisions=queued.decisions)
    if held.compactions != campaign.compactions + 1:
        raise ConflictError("the statistics have changed")
    statistics.save(db, [row for row in rows if row.totals])
    emptied = [(row.task, row.kind, row.name) for row in rows if not row.totals]
    statistics.delete(db, campaign.id, emptied)
    oldest = totals.name_at(totals.MINUTE, now - totals.MINUTES_KEPT)
    tasks = {row.task for row in rows if row.kind == totals.MINUTE}
    statistics.delete(
        db, campaign.id, statistics.before(db, campaign.id, tasks, totals.MINUTE, oldest)
    )
    statistics_queue.delete(db, campaign.id, queued.ids)
    return not queued.is_all


def prune_some(db: Connection, campaign: CampaignRow, until: float, most: int, now: float) -> bool:
    """Rows that name a task or an action, once the log has none of their decisions."""
    if not statistics.any_idle(db, campaign.id, until):
        return False
    # A queued change may be the reward of a showing in such a row, or the start of a later one.
    more = compact_some(db, campaigns.lock(db, campaign), now)
    campaigns.add_counts(db, campaign, compactions=1)
    return more or statistics.prune(db, campaign.id, until, most)


def _summed(queued: Queued, now: float) -> _Sums:
    (keys, sources, targets), numbers = totals.places(queued, now), queued.numbers
    counts_in = csr_array((np.ones(len(sources)), (targets, sources)), (len(keys), len(numbers)))
    # Each row's changes, end to end.
    members, starts = counts_in.indices, counts_in.indptr[:-1]

    def highest(values: NDArray[Any]) -> Vector:
        return np.maximum.reduceat(np.ascontiguousarray(values)[members], starts)

    signs = numbers["shown"] * 1.0
    exponents = np.where(signs != 0, numbers["decided_at"] / totals.RECENT_HALF_LIFE, NEVER)
    tops = highest(exponents)
    shares = np.exp2(exponents[members] - tops.repeat(np.diff(counts_in.indptr)))
    return _Sums(
        keys,
        sources,
        targets,
        number=highest(numbers["number"]),
        closes_at=highest(numbers["closes_at"]),
        weight=np.add.reduceat(signs[members] * shares, starts),
        exponent=tops,
    )


def _added_up(db: Connection, campaign_id: int, queued: Queued, now: float) -> list[StatisticRow]:
    """The rows that change. One that is left with nothing has no totals."""
    more = _summed(queued, now)
    keys = more.keys
    found = statistics.find(db, campaign_id, keys)
    blank = StatisticRow(campaign_id, "", "", "", 0, NEVER, NEVER, 0, None, layers.BLANK)
    before = [found.get(key, blank) for key in keys]

    stored = [row.totals for row in before]
    sums, packed = layers.added(stored, queued.numbers, more.sources, more.targets)
    last = np.maximum([row.number for row in before], more.number)
    closing = np.maximum([row.closes_at or 0.0 for row in before], more.closes_at)
    recencies = _log_sums(np.array([row.recency for row in before]), more.exponent, more.weight)
    counts = sums[:, _OUTCOMES]
    means = np.divide(sums[:, _REWARD], counts, out=np.full(len(keys), NEVER), where=counts > 0)
    shown, is_empty = sums[:, 0].tolist(), ((sums[:, 0] == 0) & (counts == 0)).tolist()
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
            totals=b"" if is_empty[n] else packed[n],
        )
        for n, (key, recency, mean, number, closes_at) in enumerate(columns)
    ]


def _log_sums(logs: Vector, exponents: Vector, weights: Vector) -> Vector:
    """log2 of 2^log + weight × 2^exponent, which as numbers would overflow."""
    top = np.maximum(logs, exponents)
    sums = np.exp2(logs - top) + weights * np.exp2(exponents - top)
    return np.asarray(top + np.log2(sums, out=np.full(len(sums), -1000.0), where=sums > 1e-9))
