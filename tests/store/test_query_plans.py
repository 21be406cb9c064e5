"""A query for a few rows does little work, whatever the database's statistics say.

They lag behind the tables, and know nothing of a new campaign.
"""

from contextlib import closing, contextmanager
from functools import partial
from types import SimpleNamespace

import pytest
from sqlalchemy import event, text

from cobandit_store import (
    actions,
    candidates,
    decisions,
    event_counts,
    events,
    examples,
    finals,
    history,
    latest,
    lift_sums,
    merges,
    migrations,
    outcomes,
    participants,
    pending,
    scans,
    search,
    showings,
    statistics,
    sums,
    tasks,
)
from cobandit_store.bulk import Delete, Update, by_key, delete_some
from cobandit_store.database import Database
from cobandit_store.tables import metadata

pytestmark = pytest.mark.slow

ROWS, KEYS, PAGE = 6000, 10, 100
OLD, NEW = 1, 2  # campaigns
TABLES = [
    table
    for table in metadata.sorted_tables
    if len(table.primary_key) > 1 and "campaign_id" in table.primary_key.columns
]
CONSTANTS = {int: "1", float: "1", bool: "false", str: "''", bytes: "''"}
CAMPAIGN = SimpleNamespace(id=NEW, origin=NEW)
# Each finds one row at most.
BY_OTHER_INDEXES = {
    "changed tasks": lambda db: actions.changed_tasks(db, NEW, [("", 1)]),
    "changed actions": lambda db: actions.changes(db, NEW, "", (1, ""), 1),
    "later changed actions": lambda db: actions.changes(db, NEW, "", (1, "z"), 1),
    "changed sums": lambda db: sums.changed_after(db, NEW, 1),
    "expired candidates": lambda db: candidates.any_expired(db, NEW, 1.0),
    "pruning candidates": lambda db: candidates.prune(db, NEW, 1.0, 1),
    "unclaimed candidates": lambda db: candidates.any_unclaimed(db, NEW),
    "deleting unclaimed candidates": lambda db: candidates.delete_unclaimed(db, NEW, 1),
    "idle statistics": lambda db: statistics.any_idle(db, NEW, 1.0),
    "pruning statistics": lambda db: statistics.prune(db, NEW, 1.0, 1),
    "due windows": lambda db: pending.first_due(db, NEW, 1.0),
    "final outcomes": lambda db: outcomes.final(db, NEW, 1.0, 1),
    "numbered outcomes": lambda db: outcomes.between(db, NEW, 1, 2),
    "the last outcomes": lambda db: outcomes.between(db, NEW, ROWS - 1, ROWS),
    "an outcome by its number": lambda db: outcomes.with_numbers(db, NEW, [2]),
    "outcomes that closed": lambda db: outcomes.closed_between(db, NEW, NEW, 1.0, 2.0),
    "outcomes that came late": lambda db: outcomes.closed_by(db, NEW, NEW, 1.0, ROWS - 1),
    "the end of a window": lambda db: outcomes.end_of_window(db, NEW, 0.0, 1),
    "imported outcomes": lambda db: outcomes.count_imported(db, NEW, NEW, 0, 1),
    "a slot's outcomes": lambda db: outcomes.find(db, NEW, [("2", "", 2)]),
    "a slot's window": lambda db: pending.find(db, NEW, [("2", "", 2)]),
    "what was sent": lambda db: decisions.sent(db, NEW, [("2", "", 2)]),
    "a task's examples": lambda db: examples.in_spans(db, NEW, [("", 1, 2)]),
    "detached examples": lambda db: examples.delete_covered(db, NEW, "", ROWS),
    "a visitor's decisions": lambda db: showings.of_visitor(db, NEW, ("t", "u7"), 1),
    "a shared visitor's decisions": lambda db: showings.of_visitor(db, NEW, ("", "u7"), 1),
    "showings": lambda db: showings.since(db, NEW, [("", "u7")], 0.0),
    "old showings": lambda db: showings.since(db, NEW, [("", "")], 2.0),
    "ignored showings": lambda db: showings.in_vain(db, CAMPAIGN, [("", "u7")], 0.0),
    "an event by its id": lambda db: events.find(db, NEW, [("", "2")]),
    "the last waiting event": lambda db: events.last_waiting(db, NEW),
    "waiting events": lambda db: events.waiting(db, NEW, 2**63 - 1, 1),
    "numbering an event": lambda db: events.give_numbers(db, NEW, [ROWS], ROWS + 1),
    "a history": lambda db: events.histories(db, NEW, [("", "u7")]),
    "a visitor's events": lambda db: events.of_visitor(db, NEW, ("", "u7"), 1),
    "a task's events": lambda db: events.of_task(db, NEW, "t", 1),
    "an import's events": lambda db: events.of_import(db, NEW, "i", 1),
    "a task with events": lambda db: events.tasks_among(db, NEW, [""]),
    "a task without events": lambda db: events.tasks_among(db, NEW, ["t"]),
    "visitors with news": lambda db: events.visitors_between(db, NEW, 1, 2),
    "tasks with news": lambda db: events.tasks_between(db, NEW, 1, 2),
    "a task's kinds": lambda db: event_counts.by_kind(db, NEW, "t", 1),
    "an hour's events": lambda db: event_counts.by_hour(db, NEW, "", "", range(2, 3)),
    "the first event's hour": lambda db: event_counts.first_hour(db, NEW, ""),
    "an action's recency": lambda db: statistics.recencies(db, NEW, "", "", ["2"]),
    "what a visitor has had": lambda db: events.had(db, NEW, ("", "u7")),
    "a visitor's events in a span": lambda db: events.between(db, NEW, ("", ""), 2.0, 3.0, 1),
    "a task's participants": lambda db: participants.of_task(db, NEW, "t", 1),
    "old participants": lambda db: participants.before(db, NEW, 1.0, 1),
    "a period's sums": lambda db: lift_sums.after(db, NEW, "", 1.0, "", 1),
    "a task's sums": lambda db: lift_sums.of_task(db, NEW, "t", 1),
    "ended sums": lambda db: lift_sums.ended(db, NEW, 1, 0, 1),
    "a task's rules": lambda db: history.rules(db, NEW, ["", "t"]),
    "periods": lambda db: history.beginning_periods(db, NEW),
    "old minutes": lambda db: statistics.before(db, NEW, [""], "", "10"),
    "a slot's number": lambda db: finals.numbers(db, NEW, [("2", "", 2)]),
    "merges of an id": lambda db: merges.of(db, NEW, [("", "u7")]),
    "merges into an id": lambda db: merges.into(db, NEW, ("", "2"), 1),
    "latest merges": lambda db: merges.latest_into(db, NEW, [("", "2")]),
    "old merges": lambda db: merges.renewed_before(db, NEW, 1.0, 1),
    "a task's merges": lambda db: merges.delete_some_of_task(db, NEW, "t", 1),
}
PAGES = {
    "changed actions": lambda db: actions.changes(db, NEW, "", (1, "2"), PAGE),
    "actions": lambda db: actions.page(db, NEW, "", "2", PAGE),
    "tasks": lambda db: tasks.page(db, NEW, "2", PAGE),
    "statistics": lambda db: statistics.page(db, NEW, ("", "", "2"), PAGE),
    "statistics in reverse": lambda db: statistics.page(db, NEW, ("", "", "9"), PAGE, reverse=True),
    "every action's id": lambda db: actions.live_ids(db, NEW, None, PAGE),
    "last statistics": lambda db: statistics.last(db, NEW, "", "", PAGE),
    "the log": lambda db: decisions.page(db, NEW, ("2", "", 0), PAGE),
    "the log's keys": lambda db: scans.keys(db, NEW, ("2", ""), PAGE),
    "latest outcomes": lambda db: outcomes.up_to(db, NEW, ROWS, PAGE),
    "oldest final": lambda db: outcomes.final(db, NEW, 1.0, PAGE),
    "latest final": lambda db: outcomes.final(db, NEW, 1.0, PAGE, latest_first=True),
    "due windows": lambda db: pending.due(db, NEW, 1.0, PAGE),
    "latest windows": lambda db: pending.latest(db, NEW, PAGE),
    "windows": lambda db: pending.page(db, NEW, ("2", ""), PAGE),
    "latest made": lambda db: latest.before(db, NEW, latest.END, PAGE),
    "a task's latest": lambda db: outcomes.latest_of_task(db, NEW, "", PAGE),
    "later events": lambda db: events.after(db, NEW, 2, PAGE),
    "latest events": lambda db: events.up_to(db, NEW, ROWS, PAGE),
    "a visitor's events": lambda db: events.of_visitor(db, NEW, ("", ""), PAGE),
    "a task's events": lambda db: events.of_task(db, NEW, "", PAGE),
    "an import's events": lambda db: events.of_import(db, NEW, "", PAGE),
    "a visitor's decisions": lambda db: showings.of_visitor(db, NEW, ("", ""), PAGE),
    "ignored showings": lambda db: showings.in_vain(db, CAMPAIGN, [("", "")], 0.0),
    "old merges": lambda db: merges.renewed_before(db, NEW, 2.0, PAGE),
    "a visitor's events in a span": lambda db: events.between(db, NEW, ("", ""), 0.0, 2.0, PAGE),
    "uncounted participants": lambda db: participants.uncounted(db, NEW, PAGE),
    "old participants": lambda db: participants.before(db, NEW, 2.0, PAGE),
    "a task's sums": lambda db: lift_sums.of_task(db, NEW, "", PAGE),
    "changes": lambda db: history.page(db, NEW, "", ROWS, PAGE),
    "later finals": lambda db: finals.between(db, NEW, 0, ROWS, PAGE),
    "latest finals": lambda db: finals.up_to(db, NEW, ROWS, PAGE),
    "steps": lambda db: statistics.between(db, NEW, ("", "", "2"), "9", PAGE),
}
SEARCHES = {
    "tasks": (search.TASKS, ["9"]),
    "requests": (search.REQUESTS, ["9", ""]),
    "shown visitors": (search.SHOWN_VISITORS, ["9", ""]),
    "active visitors": (search.ACTIVE_VISITORS, [ROWS]),
    "shown actions": (search.SHOWN_ACTIONS, ["9"]),
}


class PostgresWork:
    """Blocks and rows read in this transaction."""

    most_for_a_row = 20

    def so_far(self, db):
        query = (
            "SELECT sum(pg_stat_get_xact_blocks_fetched(oid) "
            "+ pg_stat_get_xact_tuples_returned(oid))::bigint "
            "FROM pg_class WHERE relnamespace = 'public'::regnamespace"
        )
        return db.read(text(query))[0][0]


class SqliteWork:
    """Tens of its instructions. A scan takes several instructions for each row."""

    most_for_a_row = 15

    def __init__(self, database):
        self.tens = 0
        event.listen(database.engine, "connect", lambda c, _: c.set_progress_handler(self.add, 10))

    def add(self):
        self.tens += 1

    def so_far(self, db):
        return self.tens


def fill(db, table, campaign, rows):
    """They differ only in the last column of the key and in any request id or event id."""
    values = {column.name: CONSTANTS[column.type.python_type] for column in table.c}
    last = list(table.primary_key)[-1]
    values |= {"campaign_id": str(campaign)}
    values |= {last.name: "CAST(n AS TEXT)" if last.type.python_type is str else "n"}
    values |= dict.fromkeys(values.keys() & {"request_id", "event_id"}, "CAST(n AS TEXT)")
    names = ", ".join(f'"{name}"' for name in values)
    numbers = f"numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {rows})"
    select = f"SELECT {', '.join(values.values())} FROM numbers WHERE n <= {rows}"
    db.write(text(f"INSERT INTO {table.name} ({names}) WITH RECURSIVE {numbers} {select}"))


def by_primary_key(db, table):
    """Each goes to `KEYS` rows."""
    key = list(table.primary_key)
    rows = [row for row in db.read(table.select()) if row[0] == NEW][:: ROWS // KEYS]
    keys = [row[: len(key)] for row in rows]
    assert len(keys) == KEYS
    yield "find", partial(db.look_up, by_key(table, len(key)), keys)
    if len(table.c) > len(key):
        update = Update(table, table.c.keys()[: len(key) + 1])
        yield "update", partial(db.write_rows, update, [row[: len(key) + 1] for row in rows])
    yield "delete", partial(db.write_rows, Delete(table), keys)


@contextmanager
def cost_meter(url, analysed_with):
    """A connection to full tables, and a function that gives a call's work as a share of the bound.

    The statistics are those of another campaign's rows.
    """
    migrations.upgrade(database := Database(url))
    with closing(database.connect()) as db, db.transaction():
        for table in TABLES:
            if not database.file:
                db.write(text(f"ALTER TABLE {table.name} SET (autovacuum_enabled = false)"))
            if analysed_with is not None:
                fill(db, table, OLD, analysed_with)
                db.write(text(f"ANALYZE {table.name}"))
            fill(db, table, NEW, ROWS)
    migrations.upgrade(database)  # as a server does when it starts
    work = SqliteWork(database) if database.file else PostgresWork()

    def cost_of(run, *arguments):
        before = work.so_far(db)
        run(*arguments)
        return (work.so_far(db) - before) / work.most_for_a_row

    with closing(database.connect()) as db, db.transaction():
        assert cost_of(db.write, text("UPDATE sums SET learned = 2 WHERE changed_at = 2")) > 1
        yield db, cost_of


@pytest.mark.parametrize("analysed_with", [None, 0, 1, 3000])
def test_a_row_is_reached_by_its_key_without_a_scan(db_url, analysed_with):
    with cost_meter(db_url, analysed_with) as (db, cost_of):
        costs = {
            f"{way} {table.name}": cost_of(run) / KEYS
            for table in TABLES
            for way, run in by_primary_key(db, table)
        }

    assert {name: cost for name, cost in costs.items() if cost > 1} == {}


# PostgreSQL first analyses a table at about 50 rows.
@pytest.mark.parametrize("analysed_with", [None, 50, 3000])
def test_the_other_indexes_serve_their_queries(db_url, analysed_with):
    with cost_meter(db_url, analysed_with) as (db, cost_of):
        costs = {name: cost_of(query, db) for name, query in BY_OTHER_INDEXES.items()}

    assert {name: cost for name, cost in costs.items() if cost > 1} == {}


@pytest.mark.parametrize("analysed_with", [None, 50, 3000])
def test_a_page_is_read_without_sorting_all_the_rest(db_url, analysed_with):
    with cost_meter(db_url, analysed_with) as (db, cost_of):
        if not db_url.startswith("sqlite"):  # as in a transaction that has yet to write
            db.write(text("SET LOCAL enable_seqscan = on"))
            db.write(text("SET LOCAL enable_bitmapscan = on"))
        costs = {name: cost_of(query, db) / PAGE for name, query in PAGES.items()}
        long = cost_of(events.histories, db, NEW, [("", "")])
        costs["a long history"] = long / events.MOST_OF_VISITOR
        costs["last key"] = cost_of(scans.end_of_stretch, db, NEW, ("2", ""), PAGE) / PAGE
        costs["rows back"] = cost_of(latest.rows_back, db, NEW, latest.END, PAGE) / PAGE

        for name, (names, before) in SEARCHES.items():
            find = partial(names.find, campaign=NEW, of_task="")
            costs[f"search in {name}"] = cost_of(find, db, "z", before, PAGE) / (2 * PAGE)

        assert {len(query(db)) for query in PAGES.values()} == {PAGE}
        assert scans.end_of_stretch(db, NEW, ("2", ""), PAGE) == PAGES["the log's keys"](db)[-1]
        assert latest.rows_back(db, NEW, latest.END, PAGE) == PAGES["latest made"](db)[-1]
        assert latest.rows_back(db, NEW, latest.END, ROWS + 1) is None

    assert {name: cost for name, cost in costs.items() if cost > 1} == {}


@pytest.mark.parametrize("analysed_with", [None, 50, 3000])
def test_some_rows_are_deleted_without_reading_all_the_rest(db_url, analysed_with):
    with cost_meter(db_url, analysed_with) as (db, cost_of):
        deletions = {table.name: delete_some(table) for table in TABLES}
        delete = partial(db.write, campaign=NEW, limit=PAGE)
        costs = {name: cost_of(delete, each) / PAGE for name, each in deletions.items()}
        assert set(map(delete, deletions.values())) == {PAGE}

    assert {name: cost for name, cost in costs.items() if cost > 1} == {}
