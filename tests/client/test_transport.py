import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pytest

from cobandit_client import Client, CobanditError, Decision
from tests.client.stand_in import stand_in


def test_a_wrong_address_is_named_with_the_cause(nowhere):
    with Client(nowhere, timeout=1) as client:
        for call in (client.get_campaign, client.refresh):
            with pytest.raises(CobanditError, match=f"UNAVAILABLE.*{nowhere}.*refused"):
                call("shops")


def test_a_server_that_never_answers_meets_the_deadline(silent):
    expected = f"DEADLINE_EXCEEDED: no answer from {silent} within 0.1 s"

    with Client(silent, timeout=0.1) as client, pytest.raises(CobanditError, match=expected):
        client.get_campaign("shops")


@pytest.mark.slow
def test_a_call_rides_out_a_restart(start_server, tmp_path):
    db = f"sqlite:///{tmp_path / 'restarted.db'}"
    first = start_server(db=db)
    with Client(first.address, timeout=60) as client, ThreadPoolExecutor() as threads:
        client.create_campaign("shops", dimension=1)
        decision = client.select_action("shops", "shop", [[1]])
        first.process.kill()
        first.process.wait()

        counted = threads.submit(client.report_reward, "shops", decision.id, 1.0)
        start_server("--listen", first.address, db=db)

        assert counted.result() is True


@pytest.fixture(params=[grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED])
def lossy(server, request):
    """The address of a proxy that loses the first two answers to each request."""
    seen, code = [], request.param

    def relay(method, request, context):
        answer = channel.unary_unary(method)(request)
        seen.append(request)
        if seen.count(request) <= 2:
            context.abort(code, "the answer was lost")
        return answer

    with grpc.insecure_channel(server.address) as channel, stand_in(relay) as address:
        yield address


def test_retries_of_large_batches_make_nothing_twice(lossy, client, campaign):
    with Client(lossy) as retrying:
        retrying.create_campaign(campaign, dimension=100, aggregation="sum", reward_window=600)
        decisions = retrying.select_actions(campaign, [("shop", np.ones((250, 100)))] * 10)
        retrying.report_rewards(campaign, [(decision.id, 1.0) for decision in decisions])

    assert {type(decision) for decision in decisions} == {Decision}
    assert [entry.reward for entry in client.export_log(campaign)] == [1.0] * 10


def test_the_client_imports_nothing_heavy():
    script = "import sys, cobandit_client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()

    assert not {"scipy", "sqlalchemy", "rich", "typer", "pandas"} & set(loaded)
