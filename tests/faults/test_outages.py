"""The database is away or full, and comes back."""

import resource
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import grpc
import numpy as np
import psutil
import pytest

from cobandit.v1.decisions_pb2 import SelectActionRequest
from cobandit.v1.service_pb2_grpc import CobanditStub
from cobandit_cli.main import main
from cobandit_client import Client
from tests.faults.checker import discrepancies
from tests.faults.postgres import PASSWORD
from tests.faults.traffic import DIMENSION, Traffic, create_campaigns
from tests.faults.watching import health, metric
from tests.waiting import PATIENCE, seconds_until


def pytest_generate_tests(metafunc):
    if "fault" in metafunc.fixturenames:
        slow = ["frozen"] if metafunc.config.getoption("--full") else []
        metafunc.parametrize("fault", ["stopped", "read_only", *slow])


def refusal_seconds(server):
    """Of one call with no retries, which has to be refused."""
    request = SelectActionRequest(campaign="adaptive", task="task-0", whole_catalogue=True)
    with grpc.insecure_channel(server.address) as channel, pytest.raises(grpc.RpcError) as refused:
        start = time.monotonic()
        CobanditStub(channel).SelectAction(request, timeout=PATIENCE)
    seconds = time.monotonic() - start
    assert refused.value.code() is grpc.StatusCode.UNAVAILABLE
    assert refused.value.details() == "the database is unavailable; try again"
    time.sleep(0.1)
    return seconds


@pytest.fixture
def ride_out(full, report, capsys):
    def ride_out(server, outage):
        create_campaigns(server.address)
        with Traffic(server.address, timeout=2, pause=0.05) as traffic:
            traffic.wait_for_rewards(60)
            with outage():
                noticed = seconds_until(lambda: health(server) == "NOT_SERVING", "health says so")
                until, waits = time.monotonic() + (30 if full else 1), []
                while time.monotonic() < until:
                    waits.append(refusal_seconds(server))
                assert metric(server, "cobandit_database_up") == 0
                assert main(["health", "--server", server.address]) == 1
                assert "is not serving" in capsys.readouterr().err
                with Client(server.address, fallback=True) as client:
                    assert client.select_action("adaptive", "task-0", np.eye(DIMENSION)).fallback
            recovered = seconds_until(lambda: health(server) == "SERVING", "it has recovered")
            traffic.wait_for_rewards(40)

        found = discrepancies(traffic, server.db, [server.address])
        report(
            **traffic.figures(),
            not_serving_after=f"{noticed:.2f} s",
            refusals=f"{len(waits)}, median {np.median(waits):.3f} s, slowest {max(waits):.3f} s",
            serving_again_after=f"{recovered:.2f} s",
            discrepancies=found or "none",
        )
        assert found == {}
        log = server.log.read_text()
        assert "the database is unavailable" in log and "the database is back" in log
        said = log + "".join(error.message for error in traffic.errors)
        for secret in PASSWORD, "Traceback", " FROM ", " INTO ", " WHERE ":
            assert secret not in said

    return ride_out


@pytest.mark.slow
def test_postgres_goes_away_and_comes_back(cluster, fault, start_replica, ride_out):
    ride_out(start_replica(cluster.url(cluster.new_database())), getattr(cluster, fault))


@contextmanager
def no_room(server, file):
    """The server's files may grow only a little more, so a commit fails halfway through."""
    process, limit = psutil.Process(server.process.pid), resource.RLIMIT_FSIZE
    soft, hard = process.rlimit(limit)
    process.rlimit(limit, (Path(f"{file}-wal").stat().st_size + 50_000, hard))
    try:
        yield
    finally:
        process.rlimit(limit, (soft, hard))


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="needs Linux's prlimit")
@pytest.mark.slow
def test_sqlite_runs_out_of_space_and_gets_more(tmp_path, start_replica, ride_out):
    file = tmp_path / "cobandit.db"
    server = start_replica(f"sqlite:///{file}")
    ride_out(server, partial(no_room, server, file))
