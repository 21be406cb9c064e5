"""Real parts for the tests: server processes, SQLite files and PostgreSQL databases."""

import os
import uuid
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from cobandit_client import Client
from cobandit_server import compilation
from cobandit_simulator import local_server
from tests.certificates import pem  # noqa: F401 (a fixture)
from tests.postgres_database import new_postgres_database

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="run the fault trials at full length")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    # The project's tests must pass without the data beside it.
    if report.skipped and os.environ.get("CI") and "../shared" not in report.longrepr[-1]:
        report.outcome = "failed"
        report.longrepr = f"CI skips nothing: {report.longrepr[-1]}"
    return report


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    threadpool_limits(1)


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Once, before the workers start, so that no test's patience goes on the compiler."""
    if not hasattr(session.config, "workerinput"):
        compilation.prepare()


@pytest.fixture(scope="session")
def shared():
    """The folder beside the checkout that has the real ratings and the yardstick."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs ../shared, whose data cannot be part of the project")
    return folder


@contextmanager
def new_database(kind, folder):
    if kind == "sqlite":
        yield f"sqlite:///{folder / 'cobandit.db'}"
    else:
        with new_postgres_database() as url:
            yield url


@pytest.fixture
def sqlite_url(tmp_path):
    with new_database("sqlite", tmp_path) as url:
        yield url


@pytest.fixture
def postgres_url():
    with new_postgres_database() as url:
        yield url


@pytest.fixture(params=["sqlite", "postgres"])
def db_url(request, tmp_path):
    """An empty database of each kind."""
    with new_database(request.param, tmp_path) as url:
        yield url


@pytest.fixture(scope="session", params=["sqlite", "postgres"])
def each_server(request, tmp_path_factory):
    """A shared server on each kind of database."""
    with new_database(request.param, tmp_path_factory.mktemp("db")) as url, local_server(url) as it:
        yield it


@pytest.fixture(scope="session")
def server():
    with local_server(flags=["--http", "127.0.0.1:0"]) as running:
        yield running


@pytest.fixture
def start_server():
    """Starts servers that last until the test ends."""
    with ExitStack() as stack:
        yield lambda *flags, db=None: stack.enter_context(local_server(db, flags))


@pytest.fixture
def client(server):
    with Client(server.address) as connected:
        yield connected


@pytest.fixture
def campaign():
    """A name that no campaign has."""
    return f"campaign-{uuid.uuid4().hex[:12]}"
