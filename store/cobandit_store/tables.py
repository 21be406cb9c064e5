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


def _slot_key() -> list[Column[Any]]:
    """The request id comes before the task: ids grow with time, so a commit fills few pages."""
    kinds = {"campaign_id": BigInteger, "request_id": Name, "task": Name, "slot": BigInteger}
    return [_key(name, kind) for name, kind in kinds.items()]


def _required(name: str, kind: type[TypeEngine[Any]] | TypeEngine[Any]) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _counter(name: str) -> Column[int]:
    return Column(name, BigInteger, nullable=False, server_default="0")


def _index(
    name: str,
    table: Table,
    columns: list[str],
    rows: str | ColumnElement[bool],
    unique: bool = False,
) -> Index:
    """Always partial, so that only a query that implies the condition can use it.

    With stale statistics, PostgreSQL would otherwise scan it in search of a row by its key.
    """
    where = text(rows) if isinstance(rows, str) else rows
    on = [table.c[column] for column in ["campaign_id", *columns]]
    return Index(name, *on, unique=unique, sqlite_where=where, postgresql_where=where)


def _chunks(name: str) -> Table:
    key = (_key(column, BigInteger) for column in ("campaign_id", "epoch", "position"))
    return Table(name, metadata, *key, _required("data", LargeBinary))


campaigns = Table(
    "campaigns",
    metadata,
    Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    # NULL while its rows are being erased. A rebuild's draft has one that no caller can send.
    Column("name", Name, unique=True),
    _required("request_id", Text),
    _required("settings", Text),  # JSON
    _required("created_at", Double),
    _required("holdout_since", Double),  # the start of the lift's present period
    _counter("revision"),  # rises when a server must drop all that it has cached
    _counter("catalogue_revision"),
    _counter("model_version"),
    _counter("features"),  # rows in `features`
    _counter("tasks"),
    _counter("decisions"),  # less those that are queued for the statistics
    _counter("rewards"),
    _counter("learned"),  # each retraction counts too, as a policy must take it in
    _counter("fitted_learned"),  # `learned` at the last refit
    _required("fitted_weight", Double),  # those outcomes, decayed to `fitted_at`
    _required("fitted_at", Double),
    _counter("refit_demand"),  # a `campaigns.Demand`
    _counter("lease_epoch"),
    _required("lease_until", Double),
    _counter("pruned"),  # rows that retention has removed, and that a rebuild could have used
    Column("first_id", BigInteger),  # set by a rebuild: the id of the campaign as it was created
    _counter("compactions"),  # of the statistics' queue. Two that overlap conflict
    _counter("outcomes"),  # the number of the last one, learned or not
    _counter("events"),  # this and the next three are explained in `events.py`
    _counter("last_event"),
    _counter("event_erasures"),
    _counter("merges"),
    _counter("finals"),  # the number of the last row in `finals`
    _counter("retracted"),  # outcomes that were learned, and then taken back
    _counter("silence"),  # a `campaigns.Silence`
    _counter("recommender"),  # the epoch of the one that is published, or 0
    _counter("recount"),  # expired outcomes up to this number have yet to become misses
    _counter("erased"),  # outcomes that were learned, and then erased
    _counter("rules_revision"),  # rises with each change of saved rules
    sqlite_autoincrement=True,  # or a new campaign could inherit the rows of an erased one
)

models = Table(
    "models",
    metadata,
    _key("campaign_id", BigInteger),
    _required("version", BigInteger),
    _required("arrays", LargeBinary),
)

model_chunks = _chunks("model_chunks")
# Of an online model that has learned only what retention removes.
base_chunks = _chunks("base_chunks")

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
    _required("learned", BigInteger),  # gives its learned outcomes their positions, without gaps
    _required("learned_at", Double),
    _counter("retracted"),  # this and the next: as the campaign's
    _counter("erased"),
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
    Column("huge", LargeBinary),  # named arrays: of the outcomes whose targets are kept apart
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

# A row for each action shown. It is written once, and never changes.
decisions = Table(
    "decisions",
    metadata,
    *_slot_key(),
    Column("visitor", Name),
    _required("decided_at", Double),
    _required("slots", BigInteger),  # 0 unless a ranked list was asked for
    _required("candidate", BigInteger),  # its place among those offered
    _required("action_id", Text),
    Column("probability", Double),
    _required("expected_reward", Double),
    _required("width", Double),
    _required("warmup", Boolean),
    _required("holdout", Boolean),
    _required("model_version", BigInteger),
    _required("deferred", Boolean),  # whether it counts as shown only once it is activated
    Column("proposal", BigInteger),  # in shadow mode, the candidate that the policy had here
    Column("regret", Double),  # estimated, also for the decisions that this one was sampled from
    Column("was_best", Boolean),  # whether no candidate for a first slot was expected to earn more
    Column("slot_id", Text),
    Column("import_id", Text),  # NULL unless it was imported, and empty if that had no id
    Column("request_digest", BigInteger),  # in slot 0: tells a retry from another request
    Column("pinned", Boolean),
    Column("turn", BigInteger),  # when it was drawn among its list's, unless that is its slot
    Column("period", Double),  # the start of the lift's period for which it is evidence, if any
    Column("unordered", Boolean),  # in slot 0: whether the caller had no order of their own
    Column("rules", Text),  # JSON, in slot 0: what rules did, and why the list is short
    Column("signals", LargeBinary),  # float32: what visitors' events said of the action
    # The action's features are in the first of these three that has any.
    Column("digest", BigInteger),  # of a row in `candidates`
    Column("action", LargeBinary),  # a cobandit.v1.Candidate
    Column("vector", LargeBinary),
    Column("context", LargeBinary),  # as a cobandit.v1.LogEntry. NULL stands for that of slot 0
    # What it was chosen from, in slot 0 of a decision that was not imported.
    Column("offered", BigInteger),  # candidates that were not excluded, listed or not
    Column("catalogue_revision", BigInteger),  # NULL unless they came from the catalogue
    Column("dimension", BigInteger),  # of `vectors`. A rebuild may widen the campaign's
    Column("places", LargeBinary),  # uint32: of those listed, as offered. NULL for 0, 1, 2, ...
    Column("listed", LargeBinary),  # an array of `decisions.LISTED`
    Column("vectors", LargeBinary),  # of those listed, if the request itself had vectors
)
_index("latest_decisions", decisions, ["decided_at", "request_id", "task"], "decided_at >= 0")
_index("visitors_decisions", decisions, ["visitor", "task", "decided_at"], "visitor IS NOT NULL")

# The slots whose windows are open. A row goes once nothing can change its slot's outcome.
pending = Table(
    "pending",
    metadata,
    *_slot_key(),
    _required("closes_at", Double),
    _required("opened_by", BigInteger),  # the campaign's id then, which a rebuild changes
    _required("prediction", LargeBinary),  # this and the next: a note of that campaign's policy
    _required("features", LargeBinary),
    _required("due_at", Double),  # when to ask if it is a miss, or one of `pending`'s marks
)
_index("closing", pending, ["closes_at"], "closes_at >= 0")
_index("silent_slots", pending, ["due_at"], "due_at <> 0")

# What came of each slot. Rows are only appended, and a slot's latest corrects its earlier ones.
outcomes = Table(
    "outcomes",
    metadata,
    *_slot_key(),
    _key("number", BigInteger),  # among the campaign's, from 1 and in commit order
    _required("state", BigInteger),  # an `outcomes.State`
    Column("reward", Double),  # all of it so far, or the default
    _required("reports", BigInteger),  # the rewards that callers have sent so far
    Column("receipts", Text),  # JSON: the idempotency keys of those that came with this row
    Column("closes_at", Double),  # the end of its window, unless it is waiting
    Column("position", BigInteger),  # among its task's, in one that is learned or retracts
    Column("exposure", Double),  # likewise: how much of a first slot's attention it got
    Column("retracts", Double),  # the reward that was learned of this slot, and no longer holds
)
_index("numbered_outcomes", outcomes, ["number"], "number <> 0")
_index("final_outcomes", outcomes, ["closes_at"], "closes_at IS NOT NULL")
_index("tasks_outcomes", outcomes, ["task", "position"], "position IS NOT NULL")

# The order in which slots became final. It is empty until an export first asks for a cursor.
finals = Table(
    "finals",
    metadata,
    *_slot_key(),
    _required("number", BigInteger),
    _required("final_at", Double),
    sqlite_with_rowid=False,
)
_index("numbered_finals", finals, ["number"], "number <> 0")

# Each learned outcome as a linear policy took it into its task's history.
examples = Table(
    "examples",
    metadata,
    _key("campaign_id", BigInteger),
    _key("task", Name),
    _key("position", BigInteger),
    _required("target", Double),
    _required("weight", Double),
    _required("decided_at", Double),
    Column("reward", Double),  # NULL once it is detached, unless refits need it for good
    # NULL once it is detached: its slot has left the log, and a snapshot has yet to cover it.
    Column("action_id", Text),
    _required("note", LargeBinary),  # what it added to its action's sums, if a refit needs that
    _required("features", LargeBinary),
)
_index("detached_examples", examples, ["task", "position"], "reward IS NULL")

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

# Running sums that all of a campaign's tasks add to: by action, by slot, and of delays.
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

# Changes to the log that `statistics` do not have yet. A commit appends one row for 250 of them.
statistics_queue = Table(
    "statistics_queue",
    metadata,
    _key("campaign_id", BigInteger),
    _key("id", Name),  # grows with time
    _required("size", BigInteger),
    _required("names", Text),  # JSON: a list of the changes' tasks, and one of their action ids
    _required("numbers", LargeBinary),  # an array of `statistics_queue.CHANGE`
    _counter("decisions"),  # that the campaign's row has yet to count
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
    # What serving needs without decoding it. NULL in rows that an earlier format wrote.
    Column("size", BigInteger),
    Column("likeness", LargeBinary),  # uint16: the columns that its features hash to
)
_index("changed_actions", actions, ["task", "revision", "action_id"], "revision <> 0")

# What visitors did. A row changes only as it gets its number, and in a merge.
events = Table(
    "events",
    metadata,
    _key("campaign_id", BigInteger),
    _key("number", BigInteger),  # among the campaign's, from 1, or a stand-in: see `events.py`
    _required("task", Name),
    _required("scope", Name),  # of the visitor's id: the task, or empty if all tasks share it
    _required("visitor", Name),
    _required("action_id", Text),
    _required("kind", Text),
    _required("time", Double),
    Column("value", Double),
    _required("prompted", Boolean),  # whether a list had shown it to them within a day
    _required("event_id", Name),  # the caller's, or else one made of its content
    Column("import_id", Name),
    _required("recorded_at", Double),
    Column("rewarded", Text),  # JSON: the reward that an imported one gave, for undoing it
)
_index("visitors_events", events, ["scope", "visitor", "time", "number"], "time >= 0")
_index("identified_events", events, ["task", "event_id"], "event_id <> ''", unique=True)
_index("imported_events", events, ["import_id"], "import_id IS NOT NULL")

# How many rows of `events` each hour has of each kind.
event_counts = Table(
    "event_counts",
    metadata,
    _key("campaign_id", BigInteger),
    _key("task", Name),  # empty for all tasks together
    _key("hour", BigInteger),  # since 1970, by the events' own times
    _key("kind", Name),
    _required("events", BigInteger),
)

# Visitors' ids that have become others'.
merges = Table(
    "merges",
    metadata,
    _key("campaign_id", BigInteger),
    _key("scope", Name),
    _key("visitor", Name),
    _key("merged_into", Name),
    _required("number", BigInteger),  # the campaign's `merges` when this last moved events
    _required("renewed_at", Double),  # when retention last found it needed
)
_index("merged_visitors", merges, ["scope", "merged_into", "number"], "number <> 0")
_index("renewed_merges", merges, ["renewed_at"], "renewed_at >= 0")

# Every change of settings or saved rules. A task's latest row with rules holds.
history = Table(
    "history",
    metadata,
    _key("campaign_id", BigInteger),
    _key("number", BigInteger),
    _required("time", Double),
    _required("task", Name),  # empty for all tasks
    _required("summary", Text),
    _required("key", Text),  # the name of the one that made it
    _required("begins_period", Boolean),  # of the lift. `time` is then that period's start
    Column("settings", Text),  # JSON, as is the next. One of them is set
    Column("rules", Text),
)
_index("saved_rules", history, ["task", "number"], "rules IS NOT NULL")
_index("periods", history, ["number"], history.c.begins_period == true())

# The visitors who got a list in a period of the lift, each on one side of its holdout.
participants = Table(
    "participants",
    metadata,
    _key("campaign_id", BigInteger),
    _key("period", Double),
    _key("visitor", BigInteger),  # their `events.visitor_key`
    _required("task", Name),  # of their first list
    _required("joined_at", Double),
    _required("last_event", BigInteger),  # the campaign's, at that time
    _required("holdout", Boolean),
    _required("total", Text),  # of their rewards since, as an exact fraction
    _required("rewards", BigInteger),  # how many of those were not 0
    _required("counted", Boolean),  # in `lift_sums`. A decision does not take the lock for that
)
_index("uncounted_participants", participants, ["joined_at"], participants.c.counted == false())
_index("tasks_participants", participants, ["task"], "task <> ''")

# The sums behind the lift, in stretches of time that grow as they age.
lift_sums = Table(
    "lift_sums",
    metadata,
    _key("campaign_id", BigInteger),
    _key("task", Name),  # empty for all tasks together
    _key("period", Double),
    _key("unit", Name),
    _key("ends_at", BigInteger),  # with `seconds`, a stretch of time or `WHOLE_PERIOD`
    _key("seconds", BigInteger),
    _required("totals", Text),  # exact fractions: the policy's `lift.Sums`, then the holdout's
)
_index("ageing_lift_sums", lift_sums, ["seconds", "ends_at"], "seconds <> 0")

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

# What was learned from the events, and the lease under which one replica at a time fits the next.
recommenders = Table(
    "recommenders",
    metadata,
    _key("campaign_id", BigInteger),
    _required("lease_epoch", BigInteger),
    _required("lease_until", Double),
    _required("epoch", BigInteger),  # of the lease under which it was fitted
    _required("chunks", BigInteger),
    _required("fitted_at", Double),
    _required("last_event", BigInteger),  # this and the next two: the campaign's, at that time
    _required("event_erasures", BigInteger),
    _required("catalogue_revision", BigInteger),
)

recommender_chunks = _chunks("recommender_chunks")

# The newest of what retention has removed, which tells an export whether it has missed any.
prunings = Table(
    "prunings",
    metadata,
    _key("campaign_id", BigInteger),
    _required("last_final", BigInteger),
    _required("last_event", BigInteger),
)

# No policy affects these. They are filed under a campaign's origin, so no rebuild copies them.
BY_ORIGIN = (
    decisions,
    pending,
    candidates,
    actions,
    events,
    event_counts,
    merges,
    history,
    participants,
    lift_sums,
    recommenders,
    recommender_chunks,
    jobs,
    finals,
    prunings,
)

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
