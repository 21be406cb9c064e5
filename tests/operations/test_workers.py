import psutil
import pytest

from cobandit_client import Client
from cobandit_server.options import Address, Options, StartError
from cobandit_server.supervisor import supervise
from tests.faults.watching import metric, samples
from tests.waiting import PATIENCE, eventually
from tests.web.calls import http


@pytest.mark.slow
def test_workers_share_the_port_and_their_metrics_add_up(postgres_url, start_server):
    server, made = start_server("--workers", "2", "--http", "127.0.0.1:0", db=postgres_url), []
    with Client(server.address, timeout=PATIENCE) as client:
        client.create_campaign("shops", policy="independent", dimension=1)

    def decided(**labels):
        return metric(server, "cobandit_decisions_total", **labels)

    def both_decide():
        # The kernel gives each new connection to one of them.
        with Client(server.address, timeout=PATIENCE) as client:
            made.append(client.select_action("shops", "task", [[1.0]]))
            assert client.report_reward("shops", made[-1].id, 1.0)
        return decided(worker="0") and decided(worker="1")

    eventually(both_decide, "both workers have decided")
    assert decided() == metric(server, "cobandit_rewards_total") == len(made)

    def both_answer_http():
        assert http(server, "GET", "/v1/caller").ok
        counts = "cobandit_call_duration_seconds_count"
        return all(metric(server, counts, method="GetCaller", worker=worker) for worker in "01")

    eventually(both_answer_http, "both workers have answered over HTTP")

    def starts():
        return {s.value for s in samples(server) if s.name == "process_start_time_seconds"}

    before, supervisor = starts(), psutil.Process(server.process.pid)
    next(child for child in supervisor.children() if child.children()).kill()
    eventually(lambda: starts() - before, "a worker has replaced the one that died")
    eventually(both_decide, "both workers have decided again")
    with Client(server.address, timeout=PATIENCE) as client:
        assert client.get_task("shops", "task").rewards == len(made)

    family = supervisor.children(recursive=True)
    server.process.kill()
    eventually(lambda: not any(map(is_alive, family)), "the workers follow their supervisor")


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_sqlite_has_no_room_for_workers(sqlite_url):
    anywhere = Address("127.0.0.1", 0)
    with pytest.raises(StartError, match="--workers needs PostgreSQL"):
        supervise(Options(sqlite_url, anywhere, anywhere, workers=2), print)
