"""An online model's refit, in the worker process: a new snapshot, and a summary to publish."""

from cobandit_server.policies.online.published import Published, Snapshot
from cobandit_server.policies.online.replay import STEP, Replay, Source
from cobandit_server.policies.policy import Fit, Reader
from cobandit_store import arrays, campaigns, outcomes, tasks
from cobandit_store.campaigns import CampaignRow, Demand
from cobandit_store.model_chunks import CHUNK_BYTES

MOST_TASKS = 1000  # that the summary is drawn from
MOST_RELEARNED = 1_000_000  # outcomes: more would keep the worker from other campaigns too long
MUCH_IMPORTED = 0.02  # of the outcomes


def refit(read: Reader, source: Source, last: Snapshot, row: CampaignRow, now: float) -> Fit:
    anew = row.refit_demand == Demand.FROM_SCRATCH or _is_time_to_shuffle(read, last, row)
    replay = _relearned(read, source, row) if anew else None
    follows = replay is None and not source.erased and not row.refit_demand
    if replay is None:
        replay = Replay.from_snapshot(read, source, last)
        replay.follow(read, row.outcomes)
    model, epoch = replay.model, row.lease_epoch
    data = memoryview(arrays.pack_named(model.arrays()))
    chunks = [data[at : at + CHUNK_BYTES] for at in range(0, len(data), CHUNK_BYTES)]
    snapshot = Snapshot(
        epoch=epoch,
        chunks=len(chunks),
        number=row.outcomes,
        lineage=last.lineage if follows else epoch,
        imported=replay.imported,
        warming_up=model.warming_up,
    )
    summary = model.summary(read(lambda db: tasks.latest(db, row.id, MOST_TASKS)), now)
    return Fit(arrays.pack_named(Published(0, snapshot, summary).arrays()), chunks)


def wants_shuffling(row: CampaignRow, imported: int) -> bool:
    """A file may be sorted by reward or by action, which skews a model that learns in order."""
    return _can_relearn(row) and imported > MUCH_IMPORTED * row.learned


def _is_time_to_shuffle(read: Reader, last: Snapshot, row: CampaignRow) -> bool:
    def imported(after: int, until: int) -> int:
        return read(lambda db: outcomes.count_imported(db, row.id, row.origin, after, until))

    if not _can_relearn(row) or imported(row.outcomes, row.outcomes + STEP):  # more is coming
        return False
    return wants_shuffling(row, last.imported + imported(last.number, row.outcomes))


def _can_relearn(row: CampaignRow) -> bool:
    return not row.pruned and row.learned <= MOST_RELEARNED


def _relearned(read: Reader, source: Source, row: CampaignRow) -> Replay | None:
    """None unless the log is whole, and short enough."""
    if not _can_relearn(row):
        return None
    replay = Replay.shuffled(read, source, row.outcomes, row.learned)
    after = read(lambda db: campaigns.find(db, row.name))
    return replay if after and not after.pruned else None
