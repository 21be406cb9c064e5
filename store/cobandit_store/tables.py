"""The schema. Times are Unix seconds, and arrays are described in `arrays.py`.

Every key begins with the campaign, and holds the task where there is one, so that the tables can
be partitioned. There are no foreign keys: a campaign is erased in small steps.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    ColumnElement,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    false,
    text,
    true,
)
from sqlalchemy.types import TypeEngine

metadata = MetaData()

# Byte order on both databases, so that pages and catalogues sort alike.
Name = Text().with_variant(Text(collation="C"), "postgresql")


def _key(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def _required(name: str, kind: type[TypeEngine[Any]] | TypeEngine[Any]) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _counter(name: str) -> Column[int]:
    return Column(name, BigInteger, nullable=False, server_default="0")


def _index(name: str, table: Table, columns: list[str], rows: str | ColumnElement[bool]) -> Index:
    """Always partial, so that only a query that implies the condition can use it.

    With stale statistics, PostgreSQL would otherwise scan it in search of a row by its key.
    """
    where = text(rows) if isinstance(rows, str) else rows
    on = [table.c[column] for column in ["campaign_id", *columns]]
    return Index(name, *on, sqlite_where=where, postgresql_where=where)


campaigns = Table(
    "campaigns",
    metadata,
    Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    # NULL while its rows are being erased. A rebuild's draft has one that no caller can send.
    Column("name", Name, unique=True),
    _required("request_id", Text),
    _required("settings", Text),  # JSON
    _required("created_at", Double),
    _required("holdout_since", Double),
    _counter("revision"),  # rises when a server must drop all that it has cached
    _counter("catalogue_revision"),
    _counter("model_version"),
    _counter("features"),  # rows in `features`
    _counter("tasks"),
    _counter("decisions"),  # less those that are queued in `events`
    _counter("rewards"),
    _counter("learned"),
    _counter("fitted_learned"),  # `learned` at the last refit
    _required("fitted_weight", Double),  # those outcomes, decayed to `fitted_at`
    _required("fitted_at", Double),
    _counter("refit_demand"),  # a `campaigns.Demand`
    _counter("lease_epoch"),
    _required("lease_until", Double),
    _counter("pruned"),  # rows that retention has removed, and that a rebuild could have used
    Column("first_id", BigInteger),  # set by a rebuild: the id of the campaign as it was created
    _counter("compactions"),  # of `events` into `statistics`. Two that overlap conflict
    sqlite_autoincrement=True,  # or a new campaign could inherit the rows of an erased one
)

models = Table(
    "models",
    metadata,
    _key("campaign_id", BigInteger),
    _required("version", BigInteger),
    _required("arrays", LargeBinary),
)

model_chunks = Table(
    "model_chunks",
    metadata,
    _key("campaign_id", BigInteger),
    _key("epoch", BigInteger),
    _key("position", BigInteger),
    _required("data", LargeBinary),
)

erasures = Table(
    "erasures",
    metadata,
    _key("campaign_id", BigInteger),
    _key("position", BigInteger),
    _required("digest", LargeBinary),
)

features = Table(
    "features",
    metadata,
    _key("campaign_id", BigInteger),
    _key("position", BigInteger),
    _required("name", Text),  # JSON
)

tasks = Table(
    "tasks",
    metadata,
    _key("campaign_id", BigInteger),
    _key("task", Name),
    _required("created_at", Double),
    _required("rewards", BigInteger),
    _required("learned", BigInteger),  # numbers the task's outcomes without gaps
    _required("learned_at", Double),
)

# A task's outcomes up to `position`, so that a restart replays only the later ones.
snapshots = Table(
    "snapshots",
    metadata,
    _key("campaign_id", BigInteger),
    _key("task", Name),
    _required("position", BigInteger),
    _required("settled_at", Double),
    _required("outcomes", Double),
    _required("dimension", BigInteger),
    _required("rows", LargeBinary),
)

# A task's w and r x r Gram matrix, under one model and after `learned` outcomes.
estimates = Table(
    "estimates",
    metadata,
    _key("campaign_id", BigInteger),
    _key("task", Name),
    _required("learned", BigInteger),
    _required("model_version", BigInteger),
    _required("saved_at", Double),
    _required("weights", LargeBinary),
    _required("gram", LargeBinary),
)

decisions = Table(
    "decisions",
    metadata,
    _key("campaign_id", BigInteger),
    _key("request_id", Name),  # before the task: ids grow with time, so a commit fills few pages
    _key("task", Name),
    _key("slot", BigInteger),
    _required("state", BigInteger),  # a `decisions.State`
    Column("reward", Double),
    Column("receipts", Text),  # JSON: the idempotency keys of the rewards that were summed
    Column("position", BigInteger),  # among the task's outcomes
    Column("target", Double),
    Column("weight", Double),
    _required("note", LargeBinary),  # the policy's; once learned, what it added to the action
    _required("slots", BigInteger),  # 0 unless a ranked list was asked for
    _required("candidate", BigInteger),
    _required("action_id", Text),
    Column("probability", Double),
    _required("expected_reward", Double),
    _required("width", Double),
    _required("warmup", Boolean),
    _required("holdout", Boolean),
    _required("model_version", BigInteger),
    _required("decided_at", Double),
    _required("closes_at", Double),
    _required("features", LargeBinary),
    # Named features as a cobandit.v1.LogEntry, with the context unless `requests` has that.
    Column("shown", LargeBinary),
    Column("number", BigInteger),  # among the campaign's outcomes, from 1 and in commit order
    Column("import_id", Text),  # NULL unless it was imported
    Column("digest", BigInteger),  # set if `shown` leaves a large action to `candidates`
    Column("proposal", BigInteger),  # in shadow mode, the candidate that the policy had here
    Column("regret", Double),  # estimated, also for the decisions that this one was sampled from
    Column("was_best", Boolean),  # whether no candidate for a first slot was expected to earn more
    Column("deferred", Boolean),  # true until it is activated
    Column("slot_id", Text),
)
_index("open_decisions", decisions, ["closes_at"], "state = 0")
_index("closed_decisions", decisions, ["closes_at"], "state <> 0")
_index("outcomes", decisions, ["task", "position"], "position IS NOT NULL")
_index("numbered_outcomes", decisions, ["number"], "number IS NOT NULL")
_index("latest_decisions", decisions, ["decided_at", "request_id", "task"], "decided_at >= 0")

# What a task's history still needs of rows that have left the log: numbers, and no text or id.
detached_outcomes = Table(
    "detached_outcomes",
    metadata,
    _key("campaign_id", BigInteger),
    _key("task", Name),
    _key("position", BigInteger),
    _required("features", LargeBinary),
    _required("target", Double),
    _required("weight", Double),
    _required("decided_at", Double),
    Column("raw_reward", Double),  # set if refits need the outcome for good
)

requests = Table(
    "requests",
    metadata,
    _key("campaign_id", BigInteger),
    _key("request_id", Name),
    _key("task", Name),
    _required("context", LargeBinary),  # as a cobandit.v1.LogEntry
    _required("offered", BigInteger),  # candidates that were not excluded, listed or not
    Column("catalogue_revision", BigInteger),  # NULL unless they came from the catalogue
    _required("candidates", LargeBinary),  # an array of `requests.LISTED`
    Column("vectors", LargeBinary),  # of those listed, if the request itself had vectors
    Column("dimension", BigInteger),  # of those. A rebuild may widen the campaign's
)

candidates = Table(
    "candidates",
    metadata,
    _key("campaign_id", BigInteger),
    _key("digest", BigInteger),
    _required("unclaimed", Boolean),  # an erased decision listed it, and no other is known to
    _required("needed_until", Double),  # no decision that lists it closes later
    _required("candidate", LargeBinary),  # a cobandit.v1.Candidate
)
_index("needed_candidates", candidates, ["needed_until"], candidates.c.unclaimed == false())
_index("unclaimed_candidates", candidates, [], candidates.c.unclaimed == true())

# Running sums that all of a campaign's tasks add to: by action, by slot, and for the lift.
sums = Table(
    "sums",
    metadata,
    _key("campaign_id", BigInteger),
    _key("kind", Name),
    _key("name", Name),
    _required("learned", BigInteger),  # the campaign's count when this last changed
    _required("changed_at", Double),
    _required("totals", LargeBinary),
)
_index("changed_sums", sums, ["learned"], "learned <> 0")

# Changes to the log that `statistics` do not have yet. A call appends one row, whatever its size.
events = Table(
    "events",
    metadata,
    _key("campaign_id", BigInteger),
    _key("id", Name),  # grows with time
    _required("size", BigInteger),
    _required("names", Text),  # JSON: a list of the events' tasks, and one of their action ids
    _required("numbers", LargeBinary),  # an array of `events.EVENT`
    _counter("decisions"),  # that the campaign's row has yet to count
)

# Many events added up, in pieces that `statistics` can take in one short transaction each.
increments = Table(
    "increments",
    metadata,
    _key("campaign_id", BigInteger),
    _key("position", BigInteger),
    _required("names", Text),  # JSON: a task, a kind and a name for each row of `statistics`
    _required("numbers", LargeBinary),  # an array of `increments.INCREMENT`
)

# What owners read: totals by action, by hour and so on.
statistics = Table(
    "statistics",
    metadata,
    _key("campaign_id", BigInteger),
    _key("task", Name),  # empty for all tasks together
    _key("kind", Name),
    _key("name", Name),
    _required("shown", BigInteger),
    _required("recency", Double),  # log2 of the sum of 2^(time / half-life) over those
    _required("mean_reward", Double),  # to sort by
    _required("number", BigInteger),  # of its latest outcome, or 0
    Column("closes_at", Double),  # of its last decision. NULL if retention does not apply
    _required("totals", LargeBinary),
    sqlite_with_rowid=False,  # keeps a task's rows together, which change together
)
_index("idle_statistics", statistics, ["closes_at"], "closes_at IS NOT NULL")

actions = Table(
    "actions",
    metadata,
    _key("campaign_id", BigInteger),
    _key("task", Name),  # empty for the shared catalogue
    _key("action_id", Name),
    _required("revision", BigInteger),  # from 1
    Column("candidate", LargeBinary),  # a cobandit.v1.Candidate, or NULL once retired
)
_index("changed_actions", actions, ["task", "revision", "action_id"], "revision <> 0")

# Rebuilds and erasures, each of which goes on from its last committed step.
jobs = Table(
    "jobs",
    metadata,
    _key("campaign_id", BigInteger),
    _key("id", Name),
    _required("serial", BigInteger),  # orders the campaign's jobs
    _required("kind", Text),
    _required("created_at", Double),
    _required("stage", BigInteger),  # a `jobs.Stage`
    _required("steps", BigInteger),
    _required("done", BigInteger),  # decisions that this stage has been through
    _required("erased", BigInteger),  # rows
    _required("error", Text),
    _required("plan", Text),  # JSON, emptied at the end
    _required("progress", Text),  # JSON, likewise
)

# The decisions that were made or changed while a job was going through the log.
changes = Table(
    "changes",
    metadata,
    _key("campaign_id", BigInteger),
    _key("request_id", Name),
    _key("task", Name),
)

# No policy affects these. They are filed under a campaign's origin, so no rebuild copies them.
BY_ORIGIN = (requests, candidates, actions, jobs, changes)

api_keys = Table(
    "api_keys",
    metadata,
    _key("id", Name),
    _required("digest", LargeBinary),
    _required("name", Text),
    _required("role", Text),
    Column("campaign", Text),
    _required("tasks", Text),  # JSON
    Column("rate", Double),
    _required("created_at", Double),
    Column("revoked_at", Double),
)

# Written to only to learn whether a database that was full has room.
probes = Table("probes", metadata, _required("filler", LargeBinary))
