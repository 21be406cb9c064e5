"""An online model's refit, in the worker process: a new snapshot, and a summary to publish."""

from itertools import chain

from cobandit_server.policies.online.base import advanced
from cobandit_server.policies.online.published import Published, Snapshot
from cobandit_server.policies.online.relearning import Relearning
from cobandit_server.policies.online.replay import STEP, Replay, Source
from cobandit_server.policies.policy import Fit, Reader
from cobandit_store import arrays, chunks, outcomes, tasks
from cobandit_store.campaigns import CampaignRow, Demand
from cobandit_store.chunks import Kind

MOST_TASKS = 1000  # that the summary is drawn from
# Outcomes. More take so long to learn anew that only an erasure or a rebuild is worth it.
MOST_RELEARNED = 1_000_000
TRACE = 0.001  # of the outcomes
MUCH_IMPORTED = 0.02  # of the outcomes


def refit(
    read: Reader,
    source: Source,
    published: Published,
    row: CampaignRow,
    now: float,
    retention: float | None,
) -> Fit:
    last, base = published.snapshot, published.base_of(row)
    new_base, base_data = advanced(read, source, base, last, row, now, retention)
    if anew := _must_relearn(read, last, row):
        replay = Replay.from_base(read, source, base, last)
        Relearning(read, source, base, row.outcomes, now).teach(replay.model)
    else:
        replay = Replay.from_snapshot(read, source, last)
        replay.follow(read, row.outcomes)
    model, epoch = replay.model, row.lease_epoch
    data = arrays.pack_named(model.arrays())
    snapshot = Snapshot(
        epoch=epoch,
        chunks=chunks.count(data),
        number=row.outcomes,
        lineage=epoch if anew or source.erased or row.refit_demand else last.lineage,
        imported=replay.imported,
        warming_up=model.warming_up,
        erased=row.erased if anew else last.erased,
        changes=list(model.changes),
    )
    summary = model.summary(read(lambda db: tasks.latest(db, row.id, MOST_TASKS)), now)
    return Fit(
        arrays.pack_named(Published(0, snapshot, summary, new_base).arrays()),
        chain(chunks.split(Kind.MODEL, data), chunks.split(Kind.BASE, base_data)),
    )


def wants_shuffling(row: CampaignRow, imported: int) -> bool:
    """A file may be sorted by reward or by action, which skews a model that learns in order."""
    return is_short(row) and imported > MUCH_IMPORTED * row.learned


def is_long(last: Snapshot, row: CampaignRow) -> bool:
    """Whether the next refit learns a long log anew."""
    return _starts_over(last, row) and not is_short(row)


def _starts_over(last: Snapshot, row: CampaignRow) -> bool:
    """Whether the next refit goes back to the base, for an erasure or on demand.

    In a long log a trace is first taken out as far as the snapshot allows, which is quick. So
    snapshots and retention go on, however often erasures come.
    """
    erased = row.erased - last.erased
    if row.refit_demand == Demand.NONE:
        return erased > 0
    return is_short(row) or row.is_draft or erased > TRACE * _in_log(row)


def is_short(row: CampaignRow) -> bool:
    return _in_log(row) <= MOST_RELEARNED


def _must_relearn(read: Reader, last: Snapshot, row: CampaignRow) -> bool:
    def imported(after: int, until: int) -> int:
        return read(lambda db: outcomes.count_imported(db, row.id, row.origin, after, until))

    if _starts_over(last, row):
        return True
    if not is_short(row) or imported(row.outcomes, row.outcomes + STEP):  # more is coming
        return False
    return wants_shuffling(row, last.imported + imported(last.number, row.outcomes))


def _in_log(row: CampaignRow) -> int:
    """Learned outcomes, at most."""
    return min(row.learned, row.outcomes - row.pruned) - row.erased
