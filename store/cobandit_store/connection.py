"""One thread's connection to the database, and its transactions."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar

from sqlalchemy import ClauseElement, Dialect, Engine

from cobandit_store.bulk import Lookup, Returning, Row, Write
from cobandit_store.errors import CancelledStatementError, ConflictError, UnavailableError

T = TypeVar("T")


@cache
def compiled(statement: ClauseElement, dialect: Dialect) -> tuple[str, dict[str, Any]]:
    """A module-level statement's SQL, and the values that it was built with."""
    result = statement.compile(dialect=dialect)
    return str(result), dict(result.params or {})


@cache
def _with_returning(statement: Returning) -> ClauseElement:
    return statement.change.returning(*statement.query.selected_columns)


class Connection(ABC):
    """Runs Core statements, compiled once, on the driver's own cursor.

    A call needs several statements, and SQLAlchemy's execution layer would cost more than all else
    in it. So columns hold only types that need no conversion.
    """

    has_replicas = True  # whether other servers may write to the same database

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._dialect = engine.dialect
        self._driver_error: type[Exception] = engine.dialect.loaded_dbapi.Error
        self._link: Any = None
        self._cursor: Any = None
        self._begun = False
        self.connects = 0
        self.waiting_since: float | None = None  # for an answer, by the monotonic clock

    @contextmanager
    def transaction(self, *, writes: bool = True) -> Iterator[None]:
        """Commits on the way out. Raises ConflictError or UnavailableError for the driver's own."""
        may_have_gone_stale = self._link is not None
        try:
            if self._link is None:
                self._waiting(self._connect)
            self._start(writes)
            yield
            may_have_gone_stale = False  # a commit that fails may still have happened
            if self._begun:
                self._execute("COMMIT")
                self._begun = False
        except self._driver_error as error:
            if self._is_conflict(error):
                self._roll_back()
                raise ConflictError(str(error)) from error
            if self._is_cancellation(error):
                self._roll_back()
                raise CancelledStatementError(str(error).partition("\n")[0]) from error
            if not self._is_outage(error):
                self._roll_back()
                raise
            self.close()
            failure = ConflictError if may_have_gone_stale else UnavailableError
            raise failure(str(error).partition("\n")[0]) from error
        except BaseException:
            self._roll_back()
            raise
        finally:
            self._after_transaction()

    @property
    def is_alone(self) -> bool:
        """Whether the transaction has kept all other writers off from its start."""
        return False

    def read(self, statement: ClauseElement, **values: Any) -> list[Row]:
        sql, built_in = compiled(statement, self._dialect)
        return self._fetch(sql, built_in | values)

    def write(self, statement: ClauseElement, **values: Any) -> int:
        """How many rows changed."""
        self._before_write()
        sql, built_in = compiled(statement, self._dialect)
        return int(self._execute(sql, built_in | values).rowcount)

    def read_locking(self, statement: ClauseElement, **values: Any) -> list[Row]:
        """For a statement whose locks must last until the commit."""
        self._before_write()
        return self.read(statement, **values)

    def write_returning(self, statement: Returning, **values: Any) -> list[Row]:
        return self.read_locking(_with_returning(statement), **values)

    def empty_journal(self) -> None:  # noqa: B027 (PostgreSQL's is beyond a client's reach)
        """Between transactions, so that what was erased is in none of the database's files."""

    def close(self) -> None:
        link, self._link, self._begun = self._link, None, False
        if link is not None:
            link.invalidate()  # closes it without talking to a database that may be gone

    def _connect(self) -> None:
        self._link = self._engine.raw_connection()
        self.connects += 1
        self._cursor = self._open_cursor(self._link.driver_connection)

    def _execute(self, *statement: Any, **options: Any) -> Any:
        return self._waiting(lambda: self._cursor.execute(*statement, **options))

    def _fetch(self, sql: str, values: object) -> list[Row]:
        rows: list[Row] = self._waiting(lambda: self._cursor.execute(sql, values).fetchall())
        return rows

    def _waiting(self, for_the_database: Callable[[], T]) -> T:
        """Every use of the driver goes through here, so that a hang in any of them is noticed."""
        self.waiting_since = time.monotonic()
        try:
            return for_the_database()
        finally:
            self.waiting_since = None

    def _roll_back(self) -> None:
        if self._begun:
            with suppress(self._driver_error):
                self._execute("ROLLBACK")
                self._begun = False
                return
            self.close()

    def _is_cancellation(self, error: Any) -> bool:
        return False

    @abstractmethod
    def lock_number(self, number: int, *, shared: bool) -> None:
        """Until the commit. Unlike a row's lock, a shared one writes nothing."""

    @abstractmethod
    def look_up(self, lookup: Lookup, keys: Sequence[Row]) -> list[Row]: ...

    @abstractmethod
    def write_rows(self, statement: Write, rows: Sequence[Row]) -> None: ...

    @abstractmethod
    def _open_cursor(self, driver_connection: Any) -> Any: ...

    @abstractmethod
    def _start(self, writes: bool) -> None: ...

    @abstractmethod
    def _before_write(self) -> None: ...

    @abstractmethod
    def _after_transaction(self) -> None: ...

    @abstractmethod
    def _is_conflict(self, error: Any) -> bool: ...

    @abstractmethod
    def _is_outage(self, error: Any) -> bool: ...
