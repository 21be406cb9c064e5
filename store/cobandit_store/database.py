"""A database by its URL."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock
from sqlalchemy import URL
from sqlalchemy.exc import ArgumentError, DBAPIError

from cobandit_store import ownership, sqlite, urls
from cobandit_store.connection import Connection
from cobandit_store.errors import ConflictError, SetupError, UnavailableError

_EXAMPLES = "use sqlite:///FILE or postgresql://USER@HOST/DATABASE"


class Database:
    def __init__(self, url: str | URL) -> None:
        try:
            self.url = urls.parse(url)
        except (ArgumentError, ValueError):
            # The text is left out, as it may hold a password.
            raise SetupError(f"the database URL cannot be read: {_EXAMPLES}") from None
        self.file: Path | None = None
        self._writer = threading.Lock()
        match self.url.drivername.partition("+")[0]:
            case "sqlite":
                if self.url.database in {None, "", ":memory:"} or self.url.query:
                    raise SetupError(f"a SQLite database must be a plain file: {_EXAMPLES}")
                self.file = Path(str(self.url.database)).resolve()
                self.engine = sqlite.create(self.url.set(drivername="sqlite"))
            case "postgresql" | "postgres":
                if self.url.password and "@" in f"{self.url.host}{self.url.database}":
                    # The rest of the password would be looked up as a host, and shown in errors.
                    raise SetupError("in a database URL, write a password's @ as %40")
                from cobandit_store import postgres  # its driver takes a while to import

                self.engine = postgres.create(self.url)
            case other:
                raise SetupError(f"{other!r} databases are not supported: {_EXAMPLES}")

    def __str__(self) -> str:
        """Without the password, wherever in the URL it is."""
        return str(self.file or urls.shown(self.url))

    def connect(self, *, locks_late: bool = False) -> Connection:
        """With `locks_late`, a transaction holds no other up until it first writes."""
        if self.file:
            return sqlite.SqliteConnection(self.engine, self._writer, locks_late)
        from cobandit_store import postgres

        return postgres.PostgresConnection(self.engine)

    def check_exists(self) -> None:
        """SQLite would make a new file out of a mistyped name."""
        if self.file and not self.file.is_file():
            raise SetupError(f"there is no database at {self}: name yours with --db")

    @contextmanager
    def explained(self) -> Iterator[None]:
        """For commands: a failure of the database becomes one line, without the statement."""
        driver_error = self.engine.dialect.loaded_dbapi.Error
        try:
            yield
        except (ConflictError, UnavailableError, DBAPIError, driver_error) as error:
            cause = str(getattr(error, "orig", error)).partition("\n")[0]
            raise SetupError(f"cannot use {self}: {cause}") from None

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keeps other servers off a SQLite file. PostgreSQL is there to be shared."""
        if self.file is None:
            yield
            return
        if not self.file.parent.is_dir():
            raise SetupError(f"cannot open {self}: its folder does not exist")
        lock = filelock.FileLock(f"{self.file}.lock", blocking=False)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise SetupError(f"{self} is in use by another cobandit server") from None
        except OSError as error:
            raise SetupError(f"cannot open {lock.lock_file}: {error.strerror}") from None
        try:
            ownership.hand_over(Path(lock.lock_file), self.file)
            yield
        finally:
            lock.release()
