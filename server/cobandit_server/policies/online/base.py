"""The base: a second snapshot, which has learned only what retention removes.

A model cannot unlearn exactly. But the base and the log together are all that it was taught, so it
can be learned again without any rows that were erased from the log.
"""

import math
from dataclasses import replace
from functools import partial

from cobandit_server.policies.online.published import Base, Snapshot
from cobandit_server.policies.online.relearning import Relearning
from cobandit_server.policies.online.replay import Replay, Source
from cobandit_server.policies.policy import Reader
from cobandit_store import arrays, chunks, outcomes
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection

# It moves in strides, so that it is not saved at every refit. Rows wait for it so long at most.
STRIDE_SHARE, LONGEST_STRIDE = 0.01, 600.0  # of the retention, and seconds
MOST_AT_ONCE = 200_000  # outcomes, so that no one refit keeps the worker for long


def is_due(base: Base, now: float, retention: float) -> bool:
    """Whether retention is waiting for it."""
    stride = min(STRIDE_SHARE * retention, LONGEST_STRIDE)
    return max(base.next_closes_at, base.closed_by + stride) <= now - retention


def advanced(
    read: Reader,
    source: Source,
    base: Base,
    last: Snapshot,
    row: CampaignRow,
    now: float,
    retention: float | None,
) -> tuple[Base, bytes]:
    """With what retention is about to remove, and without what was erased.

    The bytes are its new snapshot, unless the last one still holds.
    """
    if retention is None:
        new = replace(base, next_closes_at=0.0)  # so that it looks as soon as one is set
    else:
        is_time = is_due(replace(base, next_closes_at=0.0), now, retention)
        new = read(partial(_moved, base, row, now - retention if is_time else base.closed_by))
    more = Relearning(read, source, base, new.number, now, new.closed_by)
    has_erased = base.chunks and any(source.erased)
    if not (has_erased or base.is_the_snapshot) and (retention is None or more.is_empty):
        return new, b""
    model = Replay.from_base(read, source, base, last).model
    more.teach(model)
    data = arrays.pack_named(model.arrays())
    return replace(new, epoch=row.lease_epoch, chunks=chunks.count(data)), data


def _moved(base: Base, row: CampaignRow, until: float, db: Connection) -> Base:
    until = min(until, outcomes.end_of_window(db, row.id, base.closed_by, MOST_AT_ONCE) or until)
    following = outcomes.end_of_window(db, row.id, until, 1) or math.inf
    return replace(base, closed_by=until, number=row.outcomes, next_closes_at=following)
