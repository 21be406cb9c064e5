"""Format 2: every candidate of a request, the order of outcomes, large models, jobs and statistics.

It only adds. Rows of format 1 keep their values, and have NULL in the new columns.
"""

import json
import struct
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"

NAME = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.add_column(
        "campaigns", sa.Column("pruned", sa.BigInteger, nullable=False, server_default="0")
    )
    op.execute(
        "UPDATE campaigns SET pruned = "
        "(SELECT coalesce(sum(learned), 0) FROM tasks WHERE campaign_id = campaigns.id) - "
        "(SELECT count(*) FROM decisions WHERE campaign_id = campaigns.id AND position IS NOT NULL)"
    )
    op.add_column("campaigns", sa.Column("first_id", sa.BigInteger))
    op.add_column(
        "campaigns", sa.Column("compactions", sa.BigInteger, nullable=False, server_default="0")
    )
    op.add_column("decisions", sa.Column("number", sa.BigInteger))
    op.add_column("decisions", sa.Column("import_id", sa.Text))
    op.add_column("decisions", sa.Column("digest", sa.BigInteger))
    op.add_column("decisions", sa.Column("proposal", sa.BigInteger))
    op.add_column("decisions", sa.Column("regret", sa.Double))
    op.add_column("decisions", sa.Column("was_best", sa.Boolean))
    op.add_column("decisions", sa.Column("deferred", sa.Boolean))
    op.add_column("decisions", sa.Column("slot_id", sa.Text))
    op.drop_index("changed_actions", "actions")
    _index(
        "changed_actions", "actions", ["task", "revision", "action_id"], sa.text("revision <> 0")
    )
    op.drop_index("changed_sums", "sums")
    _index("changed_sums", "sums", ["learned"], sa.text("learned <> 0"))
    _index("numbered_outcomes", "decisions", ["number"], sa.text("number IS NOT NULL"))
    op.create_table(
        "requests",
        sa.Column("campaign_id", sa.BigInteger, primary_key=True),
        sa.Column("request_id", NAME, primary_key=True),
        sa.Column("task", NAME, primary_key=True),
        sa.Column("context", sa.LargeBinary, nullable=False),
        sa.Column("offered", sa.BigInteger, nullable=False),
        sa.Column("catalogue_revision", sa.BigInteger),
        sa.Column("candidates", sa.LargeBinary, nullable=False),
        sa.Column("vectors", sa.LargeBinary),
        sa.Column("dimension", sa.BigInteger),
    )
    op.create_table(
        "candidates",
        sa.Column("campaign_id", sa.BigInteger, primary_key=True),
        sa.Column("digest", sa.BigInteger, primary_key=True),
        sa.Column("unclaimed", sa.Boolean, nullable=False),
        sa.Column("needed_until", sa.Double, nullable=False),
        sa.Column("candidate", sa.LargeBinary, nullable=False),
    )
    unclaimed = sa.column("unclaimed", sa.Boolean)
    _index("needed_candidates", "candidates", ["needed_until"], unclaimed == sa.false())
    _index("unclaimed_candidates", "candidates", [], unclaimed == sa.true())
    op.create_table(
        "model_chunks",
        sa.Column("campaign_id", sa.BigInteger, primary_key=True),
        sa.Column("epoch", sa.BigInteger, primary_key=True),
        sa.Column("position", sa.BigInteger, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "erasures",
        sa.Column("campaign_id", sa.BigInteger, primary_key=True),
        sa.Column("position", sa.BigInteger, primary_key=True),
        sa.Column("digest", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "detached_outcomes",
        sa.Column("campaign_id", sa.BigInteger, primary_key=True),
        sa.Column("task", NAME, primary_key=True),
        sa.Column("position", sa.BigInteger, primary_key=True),
        sa.Column("features", sa.LargeBinary, nullable=False),
        sa.Column("target", sa.Double, nullable=False),
        sa.Column("weight", sa.Double, nullable=False),
        sa.Column("decided_at", sa.Double, nullable=False),
        sa.Column("raw_reward", sa.Double),
    )
    op.create_table(
        "jobs",
        sa.Column("campaign_id", sa.BigInteger, primary_key=True),
        sa.Column("id", NAME, primary_key=True),
        sa.Column("serial", sa.BigInteger, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("stage", sa.BigInteger, nullable=False),
        sa.Column("steps", sa.BigInteger, nullable=False),
        sa.Column("done", sa.BigInteger, nullable=False),
        sa.Column("erased", sa.BigInteger, nullable=False),
        sa.Column("error", sa.Text, nullable=False),
        sa.Column("plan", sa.Text, nullable=False),
        sa.Column("progress", sa.Text, nullable=False),
    )
    op.create_table(
        "changes",
        sa.Column("campaign_id", sa.BigInteger, primary_key=True),
        sa.Column("request_id", NAME, primary_key=True),
        sa.Column("task", NAME, primary_key=True),
    )
    _add_statistics()


def _index(name: str, table: str, columns: list[str], where: sa.ClauseElement) -> None:
    on = ["campaign_id", *columns]
    op.create_index(name, table, on, sqlite_where=where, postgresql_where=where)


def _add_statistics() -> None:
    dated = sa.text("decided_at >= 0")
    _index("latest_decisions", "decisions", ["decided_at", "request_id", "task"], dated)
    op.create_table(
        "statistics",
        sa.Column("campaign_id", sa.BigInteger, primary_key=True),
        sa.Column("task", NAME, primary_key=True),
        sa.Column("kind", NAME, primary_key=True),
        sa.Column("name", NAME, primary_key=True),
        sa.Column("shown", sa.BigInteger, nullable=False),
        sa.Column("recency", sa.Double, nullable=False),
        sa.Column("mean_reward", sa.Double, nullable=False),
        sa.Column("number", sa.BigInteger, nullable=False),
        sa.Column("closes_at", sa.Double),
        sa.Column("totals", sa.LargeBinary, nullable=False),
        sqlite_with_rowid=False,
    )
    _index("idle_statistics", "statistics", ["closes_at"], sa.text("closes_at IS NOT NULL"))
    events = op.create_table(
        "events",
        sa.Column("campaign_id", sa.BigInteger, primary_key=True),
        sa.Column("id", NAME, primary_key=True),
        sa.Column("size", sa.BigInteger, nullable=False),
        sa.Column("names", sa.Text, nullable=False),
        sa.Column("numbers", sa.LargeBinary, nullable=False),
        sa.Column("decisions", sa.BigInteger, nullable=False, server_default="0"),
    )
    op.create_table(
        "increments",
        sa.Column("campaign_id", sa.BigInteger, primary_key=True),
        sa.Column("position", sa.BigInteger, primary_key=True),
        sa.Column("names", sa.Text, nullable=False),
        sa.Column("numbers", sa.LargeBinary, nullable=False),
    )
    _queue_the_log(events)


def _queue_the_log(events: sa.Table) -> None:
    """An event for each row that was not cancelled, which the server then adds up."""
    connection = op.get_bind()
    log = sa.text(
        "SELECT task, action_id, state, holdout, slots, slot, warmup, decided_at, closes_at, "
        "reward, expected_reward, probability "
        "FROM decisions WHERE campaign_id = :campaign AND state <> 3"
    ).execution_options(stream_results=True)
    for campaign in connection.scalars(sa.text("SELECT id FROM campaigns")).all():
        with connection.execute(log, {"campaign": campaign}) as rows:
            for serial, some in enumerate(rows.partitions(250)):
                names = json.dumps(list(zip(*some, strict=True))[:2], ensure_ascii=False)
                values = campaign, f"{serial:016x}", len(some), names, b"".join(map(_event, some))
                connection.execute(events.insert().values(values))


def _event(row: Any) -> bytes:
    learned, window = row.state == 1, row.closes_at - row.decided_at
    imported = row.probability is None or not 0.5 < window < 30 * 86_400 + 1
    return struct.pack(
        "<bbBB???dddddq",
        *(1, learned, 3 if imported else row.holdout, row.slots or 1),
        *(not (row.slot or row.warmup or imported), False, False),
        *(row.decided_at, row.closes_at, row.reward if learned else 0.0),
        *(row.expected_reward, 0.0, 0),
    )
