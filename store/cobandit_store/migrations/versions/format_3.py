"""Format 3: decisions that are written once, open windows, and outcomes that are only appended.

This step sets the old tables aside and makes the new ones. `to_format_3` then moves the rows.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "3"
down_revision = "2"

NAME = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
SWEEPING, RELEARNING, FITTING, SWAPPING = 2, 5, 6, 7
_COUNTERS = [
    ("campaigns", "finals"),
    ("campaigns", "retracted"),
    ("campaigns", "silence"),
    ("campaigns", "recommender"),
    ("campaigns", "recount"),
    ("campaigns", "erased"),
    ("campaigns", "rules_revision"),
    ("tasks", "retracted"),
    ("tasks", "erased"),
]


def upgrade() -> None:
    for name in "outcomes", "events", "last_event", "event_erasures", "merges":
        counter = sa.Column(name, sa.BigInteger, nullable=False, server_default="0")
        op.add_column("campaigns", counter)
    op.execute("UPDATE campaigns SET outcomes = learned")
    for table, name in _COUNTERS:
        op.add_column(table, sa.Column(name, sa.BigInteger, nullable=False, server_default="0"))
    op.add_column("snapshots", sa.Column("huge", sa.LargeBinary))
    op.add_column("actions", sa.Column("size", sa.BigInteger))
    op.add_column("actions", sa.Column("likeness", sa.LargeBinary))
    _restart_passes()
    _plan_the_move()
    _set_aside()
    _create_decisions()
    _create_outcomes()
    _create_events()
    _create_recommenders()
    _create_chunks("base_chunks")
    op.create_table(
        "prunings",
        _key("campaign_id", sa.BigInteger),
        _required("last_final", sa.BigInteger),
        _required("last_event", sa.BigInteger),
    )
    _create_history()
    _create_lift()
    op.create_table(
        "statistics_queue",
        _key("campaign_id", sa.BigInteger),
        _key("id", NAME),
        _required("size", sa.BigInteger),
        _required("names", sa.Text),
        _required("numbers", sa.LargeBinary),
        sa.Column("decisions", sa.BigInteger, nullable=False, server_default="0"),
    )


def _restart_passes() -> None:
    """A job's pass over the log relied on the journal of changes, and a rebuild on its draft."""
    op.execute("UPDATE campaigns SET name = NULL, revision = revision + 1 WHERE name < ' '")
    op.execute(f"UPDATE jobs SET stage = {RELEARNING} WHERE stage IN ({FITTING}, {SWAPPING})")
    op.execute(
        f"UPDATE jobs SET progress = '{{}}', done = 0 WHERE stage IN ({SWEEPING}, {RELEARNING})"
    )
    op.drop_table("changes")


def _plan_the_move() -> None:
    """A row for each campaign to move. `to_format_3.plan` says what the columns mean."""
    counts = "step", "moved", "total", "last_low_number", "unused_low_numbers"
    op.create_table(
        "format_3_plan",
        _key("campaign_id", sa.BigInteger),
        _required("resume_after", sa.Text),
        *(_required(name, sa.BigInteger) for name in counts),
    )
    op.execute(
        "INSERT INTO format_3_plan SELECT id, 'null', 0, 0, "
        "(SELECT count(*) FROM decisions WHERE campaign_id = campaigns.id), 0, "
        "coalesce((SELECT min(number) - 1 FROM decisions "
        "WHERE campaign_id = campaigns.id AND number IS NOT NULL), learned) "
        "FROM campaigns WHERE name IS NOT NULL"
    )


def _set_aside() -> None:
    indexes = "open_decisions closed_decisions outcomes numbered_outcomes latest_decisions"
    for index in indexes.split():
        op.drop_index(index, "decisions")
    for table in "decisions", "requests", "detached_outcomes", "events", "increments":
        op.rename_table(table, f"format_2_{table}")
        if op.get_bind().dialect.name == "postgresql":  # where a key's name is taken too
            op.execute(f"ALTER INDEX IF EXISTS {table}_pkey RENAME TO format_2_{table}_pkey")


def _create_decisions() -> None:
    op.create_table(
        "decisions",
        *_slot_key(),
        sa.Column("visitor", NAME),
        _required("decided_at", sa.Double),
        _required("slots", sa.BigInteger),
        _required("candidate", sa.BigInteger),
        _required("action_id", sa.Text),
        sa.Column("probability", sa.Double),
        _required("expected_reward", sa.Double),
        _required("width", sa.Double),
        _required("warmup", sa.Boolean),
        _required("holdout", sa.Boolean),
        _required("model_version", sa.BigInteger),
        _required("deferred", sa.Boolean),
        sa.Column("proposal", sa.BigInteger),
        sa.Column("regret", sa.Double),
        sa.Column("was_best", sa.Boolean),
        sa.Column("slot_id", sa.Text),
        sa.Column("import_id", sa.Text),
        sa.Column("request_digest", sa.BigInteger),
        sa.Column("pinned", sa.Boolean),
        sa.Column("turn", sa.BigInteger),
        sa.Column("period", sa.Double),
        sa.Column("unordered", sa.Boolean),
        sa.Column("rules", sa.Text),
        sa.Column("signals", sa.LargeBinary),
        sa.Column("digest", sa.BigInteger),
        sa.Column("action", sa.LargeBinary),
        sa.Column("vector", sa.LargeBinary),
        sa.Column("context", sa.LargeBinary),
        sa.Column("offered", sa.BigInteger),
        sa.Column("catalogue_revision", sa.BigInteger),
        sa.Column("dimension", sa.BigInteger),
        sa.Column("places", sa.LargeBinary),
        sa.Column("listed", sa.LargeBinary),
        sa.Column("vectors", sa.LargeBinary),
    )
    _index("latest_decisions", "decisions", "decided_at request_id task", "decided_at >= 0")
    _index("visitors_decisions", "decisions", "visitor task decided_at", "visitor IS NOT NULL")
    op.create_table(
        "pending",
        *_slot_key(),
        _required("closes_at", sa.Double),
        _required("opened_by", sa.BigInteger),
        _required("prediction", sa.LargeBinary),
        _required("features", sa.LargeBinary),
        _required("due_at", sa.Double),
    )
    _index("closing", "pending", "closes_at", "closes_at >= 0")
    _index("silent_slots", "pending", "due_at", "due_at <> 0")


def _create_outcomes() -> None:
    op.create_table(
        "outcomes",
        *_slot_key(),
        _key("number", sa.BigInteger),
        _required("state", sa.BigInteger),
        sa.Column("reward", sa.Double),
        _required("reports", sa.BigInteger),
        sa.Column("receipts", sa.Text),
        sa.Column("closes_at", sa.Double),
        sa.Column("position", sa.BigInteger),
        sa.Column("exposure", sa.Double),
        sa.Column("retracts", sa.Double),
    )
    _index("numbered_outcomes", "outcomes", "number", "number <> 0")
    _index("final_outcomes", "outcomes", "closes_at", "closes_at IS NOT NULL")
    _index("tasks_outcomes", "outcomes", "task position", "position IS NOT NULL")
    op.create_table(
        "finals",
        *_slot_key(),
        _required("number", sa.BigInteger),
        _required("final_at", sa.Double),
        sqlite_with_rowid=False,
    )
    _index("numbered_finals", "finals", "number", "number <> 0")
    op.create_table(
        "examples",
        _key("campaign_id", sa.BigInteger),
        _key("task", NAME),
        _key("position", sa.BigInteger),
        _required("target", sa.Double),
        _required("weight", sa.Double),
        _required("decided_at", sa.Double),
        sa.Column("reward", sa.Double),
        sa.Column("action_id", sa.Text),
        _required("note", sa.LargeBinary),
        _required("features", sa.LargeBinary),
    )
    _index("detached_examples", "examples", "task position", "reward IS NULL")


def _create_events() -> None:
    op.create_table(
        "events",
        _key("campaign_id", sa.BigInteger),
        _key("number", sa.BigInteger),
        _required("task", NAME),
        _required("scope", NAME),
        _required("visitor", NAME),
        _required("action_id", sa.Text),
        _required("kind", sa.Text),
        _required("time", sa.Double),
        sa.Column("value", sa.Double),
        _required("prompted", sa.Boolean),
        _required("event_id", NAME),
        sa.Column("import_id", NAME),
        _required("recorded_at", sa.Double),
        sa.Column("rewarded", sa.Text),
    )
    _index("visitors_events", "events", "scope visitor time number", "time >= 0")
    _index("identified_events", "events", "task event_id", "event_id <> ''", unique=True)
    _index("imported_events", "events", "import_id", "import_id IS NOT NULL")
    op.create_table(
        "event_counts",
        _key("campaign_id", sa.BigInteger),
        _key("task", NAME),
        _key("hour", sa.BigInteger),
        _key("kind", NAME),
        _required("events", sa.BigInteger),
    )
    op.create_table(
        "merges",
        _key("campaign_id", sa.BigInteger),
        _key("scope", NAME),
        _key("visitor", NAME),
        _key("merged_into", NAME),
        _required("number", sa.BigInteger),
        _required("renewed_at", sa.Double),
    )
    _index("merged_visitors", "merges", "scope merged_into number", "number <> 0")
    _index("renewed_merges", "merges", "renewed_at", "renewed_at >= 0")


def _create_recommenders() -> None:
    op.create_table(
        "recommenders",
        _key("campaign_id", sa.BigInteger),
        _required("lease_epoch", sa.BigInteger),
        _required("lease_until", sa.Double),
        _required("epoch", sa.BigInteger),
        _required("chunks", sa.BigInteger),
        _required("fitted_at", sa.Double),
        _required("last_event", sa.BigInteger),
        _required("event_erasures", sa.BigInteger),
        _required("catalogue_revision", sa.BigInteger),
    )
    _create_chunks("recommender_chunks")


def _create_chunks(table: str) -> None:
    key = (_key(name, sa.BigInteger) for name in ("campaign_id", "epoch", "position"))
    op.create_table(table, *key, _required("data", sa.LargeBinary))


def _create_history() -> None:
    op.create_table(
        "history",
        _key("campaign_id", sa.BigInteger),
        _key("number", sa.BigInteger),
        _required("time", sa.Double),
        _required("task", NAME),
        _required("summary", sa.Text),
        _required("key", sa.Text),
        _required("begins_period", sa.Boolean),
        sa.Column("settings", sa.Text),
        sa.Column("rules", sa.Text),
    )
    _index("saved_rules", "history", "task number", "rules IS NOT NULL")
    _index("periods", "history", "number", f"begins_period = {_boolean(sa.true())}")
    op.execute(
        "INSERT INTO history SELECT coalesce(first_id, id), 1, holdout_since, '', "
        "'the settings before changes were kept', '', TRUE, settings, NULL "
        "FROM campaigns WHERE name IS NOT NULL"
    )


def _create_lift() -> None:
    op.create_table(
        "participants",
        _key("campaign_id", sa.BigInteger),
        _key("period", sa.Double),
        _key("visitor", sa.BigInteger),
        _required("task", NAME),
        _required("joined_at", sa.Double),
        _required("last_event", sa.BigInteger),
        _required("holdout", sa.Boolean),
        _required("total", sa.Text),
        _required("rewards", sa.BigInteger),
        _required("counted", sa.Boolean),
    )
    uncounted = f"counted = {_boolean(sa.false())}"
    _index("uncounted_participants", "participants", "joined_at", uncounted)
    _index("tasks_participants", "participants", "task", "task <> ''")
    op.create_table(
        "lift_sums",
        _key("campaign_id", sa.BigInteger),
        _key("task", NAME),
        _key("period", sa.Double),
        _key("unit", NAME),
        _key("ends_at", sa.BigInteger),
        _key("seconds", sa.BigInteger),
        _required("totals", sa.Text),
    )
    _index("ageing_lift_sums", "lift_sums", "seconds ends_at", "seconds <> 0")


def _boolean(value: sa.ColumnElement[bool]) -> str:
    """As queries will spell it, or SQLite would not use the index."""
    return str(value.compile(dialect=op.get_bind().dialect))


def _key(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True, autoincrement=False)


def _slot_key() -> list[sa.Column[Any]]:
    kinds = {"campaign_id": sa.BigInteger, "request_id": NAME, "task": NAME, "slot": sa.BigInteger}
    return [_key(name, kind) for name, kind in kinds.items()]


def _required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _index(name: str, table: str, columns: str, rows: str, unique: bool = False) -> None:
    on, where = ["campaign_id", *columns.split()], sa.text(rows)
    op.create_index(name, table, on, unique=unique, sqlite_where=where, postgresql_where=where)
