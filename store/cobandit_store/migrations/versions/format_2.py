"""Format 2: every candidate of a request, the order of outcomes, models in chunks, and jobs.

It only adds. Rows of format 1 keep their values, and have NULL in the new columns.
"""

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
    op.add_column("decisions", sa.Column("number", sa.BigInteger))
    op.add_column("decisions", sa.Column("import_id", sa.Text))
    op.add_column("decisions", sa.Column("digest", sa.BigInteger))
    op.drop_index("changed_actions", "actions")
    op.create_index("changed_actions", "actions", ["campaign_id", "task", "revision", "action_id"])
    numbered = sa.text("number IS NOT NULL")
    op.create_index(
        "numbered_outcomes",
        "decisions",
        ["campaign_id", "number"],
        sqlite_where=numbered,
        postgresql_where=numbered,
    )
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
    op.create_index("needed_candidates", "candidates", ["campaign_id", "unclaimed", "needed_until"])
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
