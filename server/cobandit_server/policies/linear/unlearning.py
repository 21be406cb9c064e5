"""Takes erased or retracted outcomes out of tasks' histories, and out of the sums of action ids."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import compress

import numpy as np

from cobandit_learning.decay import decay_factor
from cobandit_learning.linear.history import Outcome
from cobandit_server.policies.linear import histories
from cobandit_server.policies.linear.state import SharedState
from cobandit_server.policies.policy import Erasure
from cobandit_store import checkpoints, examples, sums
from cobandit_store.arrays import pack, unpack
from cobandit_store.connection import Connection
from cobandit_store.examples import ExampleRow
from cobandit_store.sums import SumRow

NOTHING_LEFT = 1e-6  # a smaller share of an action's count of outcomes is rounding error
IDS_AT_ONCE = 2000
# Replicas learn that an id's sums have shrunk only through a new revision of the campaign, which
# empties their caches. So the amounts to subtract are first gathered under this kind of sum, which
# no replica follows.
_PENDING = "erased"


def retract(db: Connection, state: SharedState, rows: Sequence[ExampleRow], now: float) -> None:
    """Out of the ids' sums and of what refits read. A later example cancels each in its history."""
    columns, half_life = 1 + state.algorithm.action_columns, state.settings.half_life
    if by_id := [row for row in rows if row.action_id]:
        decay = np.c_[[decay_factor(now - row.decided_at, half_life) for row in by_id]]
        added = decay * [unpack(row.note)[:columns] for row in by_id]
        state.sums.add(db, state.actions, [row.action_id or "" for row in by_id], -added, now)
    histories.detach(db, state, [row._replace(reward=None) for row in rows])


def from_histories(
    db: Connection, state: SharedState, erasure: Erasure, rows: Sequence[ExampleRow]
) -> None:
    """Subtracts outcomes from snapshots. Later ones become weightless, to keep their positions."""
    saved = checkpoints.positions(db, state.id, {row.task for row in rows})
    compacted: dict[str, list[Outcome]] = defaultdict(list)
    blanks, nothing = [], state.pack_features(np.zeros(state.dimension))
    for row in rows:
        if row.position > saved.get(row.task, 0):
            blanks.append(ExampleRow(row.task, row.position, 0.0, 0.0, 0.0, nothing))
        elif not erasure.relearned:
            compacted[row.task].append(histories.outcome(state, row))
    examples.save(db, state.id, blanks)
    snapshots = []
    for task, snapshot in checkpoints.find_snapshots(db, state.id, compacted).items():
        history = histories.restored(state, snapshot)
        history.remove(compacted[task])
        snapshots.append(histories.snapshot(state, task, history))
    checkpoints.replace_snapshots(db, snapshots)
    checkpoints.delete_estimates(db, state.id, {row.task for row in rows})


def gather_action_sums(
    db: Connection, state: SharedState, erasure: Erasure, rows: Sequence[ExampleRow]
) -> None:
    columns, half_life = 1 + state.algorithm.action_columns, state.settings.half_life
    by_id = [(row.action_id, row) for row in rows if row.action_id]
    stored = sums.find(db, state.id, _PENDING, dict(by_id))
    pending = {
        r.name: unpack(r.totals) * decay_factor(erasure.time - r.changed_at, half_life)
        for r in stored
    }
    for action_id, row in by_id:
        added = unpack(row.note)[:columns] * decay_factor(erasure.time - row.decided_at, half_life)
        pending[action_id] = added + pending.get(action_id, 0.0)
    sums.save(
        db, [SumRow(state.id, _PENDING, n, 0, erasure.time, pack(t)) for n, t in pending.items()]
    )


def from_action_sums(db: Connection, state: SharedState, now: float) -> bool:
    """Subtracts some of the gathered amounts, and says whether more may remain.

    If the half-life has grown since, this can take more than is left. The id then starts anew.
    """
    pending, actions = sums.some(db, state.id, _PENDING, IDS_AT_ONCE), state.actions
    if not pending:
        return False
    names, half_life = [row.name for row in pending], state.settings.half_life
    taken = [-unpack(row.totals) * decay_factor(now - row.changed_at, half_life) for row in pending]
    before = actions.at(actions.rows(names), now)[:, 0]
    state.sums.add(db, actions, names, np.array(taken), now)
    emptied = actions.at(actions.rows(names), now)[:, 0] <= NOTHING_LEFT * before
    sums.delete_named(db, state.id, actions.kind, compress(names, emptied))
    sums.delete_named(db, state.id, _PENDING, names)
    return len(pending) == IDS_AT_ONCE
