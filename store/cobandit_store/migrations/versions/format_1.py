"""Format 1: the first schema. Spelled out, so that it stays as it is when `tables.py` moves on."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None

NAME = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "campaigns",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("name", NAME, unique=True),
        sa.Column("request_id", sa.Text, nullable=False),
        sa.Column("settings", sa.Text, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("holdout_since", sa.Double, nullable=False),
        sa.Column("revision", sa.BigInteger, nullable=False, server_default="0"),
        sa.Column("catalogue_revision", sa.BigInteger, nullable=False, server_default="0"),
        sa.Column("model_version", sa.BigInteger, nullable=False, server_default="0"),
        sa.Column("features", sa.BigInteger, nullable=False, server_default="0"),
        sa.Column("tasks", sa.BigInteger, nullable=False, server_default="0"),
        sa.Column("decisions", sa.BigInteger, nullable=False, server_default="0"),
        sa.Column("rewards", sa.BigInteger, nullable=False, server_default="0"),
        sa.Column("learned", sa.BigInteger, nullable=False, server_default="0"),
        sa.Column("fitted_learned", sa.BigInteger, nullable=False, server_default="0"),
        sa.Column("fitted_weight", sa.Double, nullable=False),
        sa.Column("fitted_at", sa.Double, nullable=False),
        sa.Column("refit_demand", sa.BigInteger, nullable=False, server_default="0"),
        sa.Column("lease_epoch", sa.BigInteger, nullable=False, server_default="0"),
        sa.Column("lease_until", sa.Double, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "models",
        sa.Column("campaign_id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("version", sa.BigInteger, nullable=False),
        sa.Column("arrays", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "features",
        sa.Column("campaign_id", sa.BigInteger, primary_key=True),
        sa.Column("position", sa.BigInteger, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
    )
    op.create_table(
        "tasks",
        sa.Column("campaign_id", sa.BigInteger, primary_key=True),
        sa.Column("task", NAME, primary_key=True),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("rewards", sa.BigInteger, nullable=False),
        sa.Column("learned", sa.BigInteger, nullable=False),
        sa.Column("learned_at", sa.Double, nullable=False),
    )
    op.create_table(
        "snapshots",
        sa.Column("campaign_id", sa.BigInteger, primary_key=True),
        sa.Column("task", NAME, primary_key=True),
        sa.Column("position", sa.BigInteger, nullable=False),
        sa.Column("settled_at", sa.Double, nullable=False),
        sa.Column("outcomes", sa.Double, nullable=False),
        sa.Column("dimension", sa.BigInteger, nullable=False),
        sa.Column("rows", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "estimates",
        sa.Column("campaign_id", sa.BigInteger, primary_key=True),
        sa.Column("task", NAME, primary_key=True),
        sa.Column("learned", sa.BigInteger, nullable=False),
        sa.Column("model_version", sa.BigInteger, nullable=False),
        sa.Column("saved_at", sa.Double, nullable=False),
        sa.Column("weights", sa.LargeBinary, nullable=False),
        sa.Column("gram", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "decisions",
        sa.Column("campaign_id", sa.BigInteger, primary_key=True),
        sa.Column("request_id", NAME, primary_key=True),
        sa.Column("task", NAME, primary_key=True),
        sa.Column("slot", sa.BigInteger, primary_key=True),
        sa.Column("state", sa.BigInteger, nullable=False),
        sa.Column("reward", sa.Double),
        sa.Column("receipts", sa.Text),
        sa.Column("position", sa.BigInteger),
        sa.Column("target", sa.Double),
        sa.Column("weight", sa.Double),
        sa.Column("note", sa.LargeBinary, nullable=False),
        sa.Column("slots", sa.BigInteger, nullable=False),
        sa.Column("candidate", sa.BigInteger, nullable=False),
        sa.Column("action_id", sa.Text, nullable=False),
        sa.Column("probability", sa.Double),
        sa.Column("expected_reward", sa.Double, nullable=False),
        sa.Column("width", sa.Double, nullable=False),
        sa.Column("warmup", sa.Boolean, nullable=False),
        sa.Column("holdout", sa.Boolean, nullable=False),
        sa.Column("model_version", sa.BigInteger, nullable=False),
        sa.Column("decided_at", sa.Double, nullable=False),
        sa.Column("closes_at", sa.Double, nullable=False),
        sa.Column("features", sa.LargeBinary, nullable=False),
        sa.Column("shown", sa.LargeBinary),
    )
    op.create_index(
        "closed_decisions",
        "decisions",
        ["campaign_id", "closes_at"],
        sqlite_where=sa.text("state <> 0"),
        postgresql_where=sa.text("state <> 0"),
    )
    op.create_index(
        "open_decisions",
        "decisions",
        ["campaign_id", "closes_at"],
        sqlite_where=sa.text("state = 0"),
        postgresql_where=sa.text("state = 0"),
    )
    op.create_index(
        "outcomes",
        "decisions",
        ["campaign_id", "task", "position"],
        sqlite_where=sa.text("position IS NOT NULL"),
        postgresql_where=sa.text("position IS NOT NULL"),
    )
    op.create_table(
        "sums",
        sa.Column("campaign_id", sa.BigInteger, primary_key=True),
        sa.Column("kind", NAME, primary_key=True),
        sa.Column("name", NAME, primary_key=True),
        sa.Column("learned", sa.BigInteger, nullable=False),
        sa.Column("changed_at", sa.Double, nullable=False),
        sa.Column("totals", sa.LargeBinary, nullable=False),
    )
    op.create_index("changed_sums", "sums", ["campaign_id", "learned"])
    op.create_table(
        "actions",
        sa.Column("campaign_id", sa.BigInteger, primary_key=True),
        sa.Column("task", NAME, primary_key=True),
        sa.Column("action_id", NAME, primary_key=True),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("candidate", sa.LargeBinary),
    )
    op.create_index("changed_actions", "actions", ["campaign_id", "task", "revision"])
    op.create_table(
        "api_keys",
        sa.Column("id", NAME, primary_key=True),
        sa.Column("digest", sa.LargeBinary, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("campaign", sa.Text),
        sa.Column("tasks", sa.Text, nullable=False),
        sa.Column("rate", sa.Double),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("revoked_at", sa.Double),
    )
    op.create_table(
        "probes",
        sa.Column("filler", sa.LargeBinary, nullable=False),
    )
