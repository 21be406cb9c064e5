"""PostgreSQL: nothing outlives a transaction, so it works behind PgBouncer."""

from collections.abc import Sequence
from functools import cache

import psycopg
from sqlalchemy import (
    ARRAY,
    URL,
    ClauseElement,
    ColumnElement,
    Engine,
    Integer,
    NullPool,
    bindparam,
    cast,
    create_engine,
    func,
    literal_column,
    select,
    true,
)
from sqlalchemy.dialects import postgresql

from cobandit_store.bulk import Delete, Lookup, Rekey, Row, Update, Write
from cobandit_store.connection import Connection
from cobandit_store.postgres_arrays import Array, ArrayDumper, as_arrays

# The first limit frees the locks of a replica that is paused in mid-transaction.
_BEGIN = (
    "BEGIN ISOLATION LEVEL READ COMMITTED;"
    "SET LOCAL idle_in_transaction_session_timeout = '3s';"
    "SET LOCAL lock_timeout = '5s';"
    # Every statement has an index, but new tables have no statistics that would say so.
    "SET LOCAL enable_seqscan = off; SET LOCAL enable_mergejoin = off; SET LOCAL jit = off;"
    "SET LOCAL enable_bitmapscan = off"  # which reads every match, however few are wanted
)
_NAMESPACE: ColumnElement[int] = literal_column(str(int.from_bytes(b"coba")))  # of advisory locks
_number = _NAMESPACE, cast(bindparam("number"), Integer)
_LOCK = select(func.pg_advisory_xact_lock(*_number))
_LOCK_SHARED = select(func.pg_advisory_xact_lock_shared(*_number))
_CONFLICTS = {"23505", "40001", "40P01", "55P03"}  # unique, serialisation, deadlock, lock timeout
_CANCELLATIONS = {"57014", "25P04"}  # statement_timeout or by hand, transaction_timeout
_TOO_LARGE = "54"  # the class of errors in which a statement is past one of PostgreSQL's limits
_DEFAULTS: dict[str, object] = {
    "connect_timeout": 2,
    "tcp_user_timeout": 5000,
    "keepalives_idle": 5,
}


def create(url: URL) -> Engine:
    options = {name: value for name, value in _DEFAULTS.items() if name not in url.query}
    hosts = url.normalized_query.get("host", ())
    if "," in ",".join(hosts) and "target_session_attrs" not in url.query:
        options["target_session_attrs"] = "read-write"  # or libpq would settle for a standby
    if len(hosts) == 1 and "port" in url.query:
        # SQLAlchemy would refuse one port for several hosts, which libpq allows.
        options |= {"host": hosts[0], "port": url.query["port"]}
        url = url.difference_update_query(["host", "port"])
    return create_engine(
        url.set(drivername="postgresql+psycopg"),
        poolclass=NullPool,
        # Whatever the database's default: one who waited for a lock must see what its holder did.
        isolation_level="READ COMMITTED",
        connect_args={"prepare_threshold": None, "client_encoding": "utf8", **options},
    )


class PostgresConnection(Connection):
    """Many rows travel as one array for each column, in one round trip."""

    def lock_number(self, number: int, *, shared: bool) -> None:
        self.read_locking(_LOCK_SHARED if shared else _LOCK, number=number % 2**31)

    def look_up(self, lookup: Lookup, keys: Sequence[Row]) -> list[Row]:
        if not keys:
            return []
        run = self.read_locking if lookup.locks else self.read
        return run(_core(lookup), **as_arrays(lookup.columns, keys))

    def write_rows(self, statement: Write, rows: Sequence[Row]) -> None:
        if rows:
            self.write(_core(statement), **as_arrays(statement.columns, rows))

    def _open_cursor(self, driver_connection: psycopg.Connection[Row]) -> psycopg.Cursor[Row]:
        driver_connection.autocommit = True
        driver_connection.adapters.register_dumper(Array, ArrayDumper)
        return driver_connection.cursor(binary=True)

    def _start(self, writes: bool) -> None:
        """Reads see what is committed with or without a transaction, so it can wait."""

    def _before_write(self) -> None:
        if not self._begun:
            self._begun = True
            self._execute(_BEGIN, binary=False)

    def _after_transaction(self) -> None:
        """All its locks are the database's own."""

    def _is_conflict(self, error: psycopg.Error) -> bool:
        return error.sqlstate in _CONFLICTS

    def _is_cancellation(self, error: psycopg.Error) -> bool:
        return error.sqlstate in _CANCELLATIONS

    def _is_outage(self, error: psycopg.Error) -> bool:
        if (error.sqlstate or "").startswith(_TOO_LARGE):
            return False
        # The second kind covers a standby that is read-only, and a transaction that idled.
        return isinstance(error, psycopg.OperationalError | psycopg.InternalError)


@cache
def _core(statement: Lookup | Write) -> ClauseElement:
    columns = statement.columns
    arrays = [bindparam(f"array_{n}", None, ARRAY(c.type)) for n, c in enumerate(columns)]
    given = func.unnest(*arrays).table_valued(*(c.name for c in columns)).render_derived("given")
    if isinstance(statement, Lookup):
        # OFFSET 0 keeps it one index probe for each key, whatever the statistics say.
        query = statement.query(*given.c).offset(literal_column("0"))
        found = (query.with_for_update() if statement.locks else query).lateral("found")
        return select(found).select_from(given.join(found, true()))
    table = statement.table
    changing = [column.name for column in columns if not column.primary_key]
    where = [column == given.c[column.name] for column in table.primary_key]
    if isinstance(statement, Delete):
        return table.delete().where(*where)
    if isinstance(statement, Rekey):
        return table.update().where(*where).values({columns[-2]: given.c[columns[-1].name]})
    if isinstance(statement, Update):
        return table.update().where(*where).values({name: given.c[name] for name in changing})
    insert = postgresql.insert(table).from_select(columns, select(given))
    if not statement.replaces:
        return insert
    new_values = {name: insert.excluded[name] for name in changing}
    return insert.on_conflict_do_update(constraint=table.primary_key, set_=new_values)
