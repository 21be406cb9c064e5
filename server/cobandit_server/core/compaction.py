"""Adds queued events to the statistics. The order in which they come does not matter."""

import numpy as np

from cobandit_learning.arrays import Indices, Vector
from cobandit_server.core import totals
from cobandit_server.core.totals import SUMS, Totals
from cobandit_store import campaigns, events, statistics
from cobandit_store.arrays import pack, unpack
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.errors import ConflictError
from cobandit_store.events import Events
from cobandit_store.statistics import ALL_TASKS, StatisticRow

STEP = 500  # events
NEVER = -1e300  # the recency of no showing, and where no outcome sorts
_BLANK = pack(np.array(Totals()))
_OUTCOMES, _REWARD = map(Totals._fields.index, ("outcomes", "reward"))


def compact_some(db: Connection, campaign: CampaignRow) -> bool:
    """Says whether more remain. It takes no lock until the sums are worked out."""
    queued = events.oldest(db, campaign.id, STEP)
    if not queued.ids:
        return False
    rows = _added_up(db, campaign.id, queued)
    _hold(db, campaign)
    events.delete(db, campaign.id, queued.ids)
    statistics.save(db, [row for row in rows if row.totals])
    statistics.delete(db, campaign.id, [row[1:4] for row in rows if not row.totals])
    return not queued.is_all


def prune_some(db: Connection, campaign: CampaignRow, until: float, most: int) -> bool:
    """Rows that name a task or an action, once the log has none of their decisions."""
    if not statistics.any_idle(db, campaign.id, until):
        return False
    # A queued event may be the reward of a showing in such a row, or the start of a later one.
    more = compact_some(db, campaigns.advance(db, campaign))
    campaigns.advance(db, campaign, compactions=1)
    return more or statistics.prune(db, campaign.id, until, most)


def _hold(db: Connection, campaign: CampaignRow) -> None:
    if campaigns.advance(db, campaign, compactions=1).compactions != campaign.compactions + 1:
        raise ConflictError("the statistics have changed")


def _added_up(db: Connection, campaign_id: int, queued: Events) -> list[StatisticRow]:
    """The rows that change. One that is left with nothing has no totals."""
    places = totals.places(queued.names, queued.numbers)
    keys = sorted({key for _, key in places})
    indices = {key: n for n, key in enumerate(keys)}
    sources = np.array([n for n, _ in places])
    targets = np.array([indices[key] for _, key in places])
    found = statistics.find(db, campaign_id, keys)
    blank = StatisticRow(campaign_id, "", "", "", 0, NEVER, NEVER, 0, None, _BLANK)
    before = [found.get(key, blank) for key in keys]

    sums = unpack(b"".join(row.totals for row in before)).reshape(len(keys), -1).copy()
    numbers, amounts = queued.numbers[sources], totals.amounts(queued.numbers)[sources]
    np.add.at(sums[:, :SUMS], targets, amounts[:, :SUMS])
    np.minimum.at(sums[:, -2], targets, amounts[:, -2])
    np.maximum.at(sums[:, -1], targets, amounts[:, -1])
    for n in np.unique(targets[numbers["outcomes"] < 0]).tolist():
        sums[n] = Totals(*sums[n].tolist()).narrowed()
    last, closing = np.array([(row.number, row.closes_at or 0.0) for row in before]).T.copy()
    np.maximum.at(last, targets, numbers["number"])
    np.maximum.at(closing, targets, numbers["closes_at"])
    recencies = _log_sums(
        np.array([row.recency for row in before]),
        targets,
        numbers["decided_at"] / totals.RECENT_HALF_LIFE,
        numbers["shown"],
    )
    counts = sums[:, _OUTCOMES]
    means = np.divide(sums[:, _REWARD], counts, out=np.full(len(keys), NEVER), where=counts > 0)
    columns = zip(keys, sums, *np.array([recencies, means, last, closing]).tolist(), strict=True)
    return [
        StatisticRow(
            campaign_id,
            task=key[0],
            kind=key[1],
            name=key[2],
            shown=round(own[0]),
            recency=recency,
            mean_reward=mean,
            number=round(number),
            closes_at=closes_at if key[0] != ALL_TASKS or key[1] == totals.ACTION else None,
            totals=pack(own) if own[0] or own[_OUTCOMES] else b"",
        )
        for key, own, recency, mean, number, closes_at in columns
    ]


def _log_sums(logs: Vector, targets: Indices, exponents: Vector, signs: Vector) -> Vector:
    """log2 of 2^logs plus each sign × 2^exponent, which as numbers would overflow."""
    exponents = np.where(signs != 0, exponents, NEVER)
    top = logs.copy()
    np.maximum.at(top, targets, exponents)
    sums = np.exp2(logs - top)
    np.add.at(sums, targets, signs * np.exp2(exponents - top[targets]))
    return np.asarray(top + np.log2(sums, out=np.full(len(sums), -1000.0), where=sums > 1e-9))
