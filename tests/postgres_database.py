"""A database of its own for a test or a benchmark, on a PostgreSQL that is already running."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest import SkipTest

import psycopg
from sqlalchemy import make_url

POSTGRES = os.environ.get("COBANDIT_TEST_POSTGRES", "postgresql://127.0.0.1/postgres")
_PARTITIONING = Path(__file__).parents[1] / "deploy/postgres/partition.sql"


@contextmanager
def new_postgres_database(options: str = "") -> Iterator[str]:
    """Its URL. `options` are those of CREATE DATABASE. It is dropped when the block ends."""
    name = f"cobandit_test_{uuid.uuid4().hex}"
    try:
        admin = psycopg.connect(POSTGRES, autocommit=True, connect_timeout=5)
    except psycopg.OperationalError as error:
        # pytest skips on this, and the benchmarks can import it without pytest.
        cause = "needs PostgreSQL on 127.0.0.1, or its URL in COBANDIT_TEST_POSTGRES"
        raise SkipTest(cause) from error
    with admin:
        admin.execute(f"CREATE DATABASE {name} {options}")
        try:
            yield make_url(POSTGRES).set(database=name).render_as_string(hide_password=False)
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


def partition(url: str) -> None:
    """As an operator would, once the tables are there."""
    with psycopg.connect(url) as db:
        db.execute(_PARTITIONING.read_bytes())
