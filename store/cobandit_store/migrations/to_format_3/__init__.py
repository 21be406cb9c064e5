"""Moves format 2's rows into format 3's tables, a batch at a time.

A batch writes its new rows, deletes its old ones and saves the plan in one transaction, so the
move can be killed at any moment, and any process can take the next batch. The forms of both
formats are spelled out here, so that they stay as they are when the rest of the store moves on.
"""

from collections.abc import Callable, Sequence

from sqlalchemy import Connection, inspect, text

from cobandit_store.migrations.to_format_3 import adaptive, batches, lift, log, plan, statistics
from cobandit_store.migrations.to_format_3.batches import Key
from cobandit_store.migrations.to_format_3.plan import Plan

# Each does one batch, and gives the key after which to go on, or None at its end.
_STEPS: Sequence[Callable[[Connection, Plan], Key | None]] = (
    adaptive.rewrite_model,  # first, as it reads sums that the next step drops
    adaptive.rewrite_sums,
    statistics.apply_increments,
    statistics.move_queue,
    lift.move_totals,
    lift.copy_hours,
    statistics.drop_list_lengths,  # which the step before has read
    log.move_detached,
    log.move_decisions,
)
_OLD_TABLES = [
    f"format_2_{name}"
    for name in ("decisions", "requests", "detached_outcomes", "events", "increments")
]


def is_under_way(connection: Connection) -> bool:
    return inspect(connection).has_table(plan.TABLE)


def move_some(connection: Connection) -> bool:
    """One batch. Says whether more remain."""
    if current := plan.first_unfinished(connection, len(_STEPS)):
        current.resume_after = _STEPS[current.step](connection, current)
        current.step += current.resume_after is None
        plan.save(connection, current)
        return True
    # What is left belongs to drafts and deleted campaigns. SQLite would journal it all at a drop.
    if connection.dialect.name == "sqlite":
        for table in _OLD_TABLES:
            some = f"SELECT rowid FROM {table} LIMIT {batches.MOST_ROWS}"
            if connection.execute(text(f"DELETE FROM {table} WHERE rowid IN ({some})")).rowcount:
                return True
    for table in *_OLD_TABLES, plan.TABLE:
        connection.execute(text(f"DROP TABLE {table}"))
    return False
