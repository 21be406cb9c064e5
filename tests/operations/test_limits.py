"""Each limit takes its own figure, and names itself in refusing one more."""

import grpc
import pytest
from google.protobuf.message_factory import GetMessageClass

from cobandit_server import limits
from cobandit_simulator import local_server
from cobandit_store import tables
from cobandit_store.database import Database
from tests.faults.valid_requests import METHODS, send

ONE = {"candidates": [{"action_id": "a"}]}


def embedding(length):
    return {"embedding": {"values": [1.0] * length}}


def ids(count, start=0):
    return [{"action_id": str(n)} for n in range(start, start + count)]


@pytest.fixture(scope="module")
def server():
    """Of its own, as these tests leave campaigns that are huge, or whose counts are false."""
    with local_server() as running:
        yield running


@pytest.fixture
def call(server, campaign):
    """Gives the worst status of a call on the test's campaign, and its message."""
    with grpc.insecure_channel(server.address) as channel:

        def call(method, **fields):
            request = GetMessageClass(METHODS[method].input_type)(campaign=campaign, **fields)
            return max(send(channel, method, request), key=lambda answer: answer[0] != "OK")

        yield call


def assert_limit(attempt, most):
    status, message = attempt(most + 1)
    assert status == "INVALID_ARGUMENT"
    assert f"{most:,}" in message or str(most) in message
    assert attempt(most) == ("OK", "")


SELECTIONS = {
    "name": (limits.NAME_BYTES, lambda n: {**ONE, "request_id": "é" * (n // 2) + "x" * (n % 2)}),
    "candidates": (limits.CANDIDATES.most, lambda n: {"candidates": ids(n)}),
    "slots": (limits.SLOTS.most, lambda n: {"candidates": ids(200), "slots": n}),
    "features": (
        limits.FEATURES.most,
        lambda n: {"candidates": [{"features": {"text": embedding(n)}}]},
    ),
}


@pytest.mark.parametrize("what", SELECTIONS)
def test_a_selection(call, what):
    most, fields = SELECTIONS[what]
    call("CreateCampaign", settings={"max_dimension": 16})
    assert_limit(lambda n: call("SelectAction", task="task", **fields(n)), most)


def test_features_and_their_crosses(call):
    call("CreateCampaign", settings={"max_dimension": 16})
    tags = {"tags": {"values": [str(n) for n in range(400)]}}
    offer = {"candidates": [{"features": {"tags": tags}}], "context": {"likes": tags}}
    status, message = call("SelectAction", task="task", **offer)
    assert status == "INVALID_ARGUMENT" and f"{limits.TERMS.most:,}" in message


def test_the_dimension(call):
    assert_limit(lambda n: call("CreateCampaign", settings={"dimension": n}), limits.DIMENSION)


def test_a_batch(call):
    call("CreateCampaign")
    item = {"task": "task", **ONE}
    assert_limit(lambda n: call("SelectActions", requests=[item] * n), limits.BATCH.most)


def test_nearest_tasks(call):
    call("CreateCampaign")
    call("SelectAction", task="task", **ONE)
    assert_limit(lambda n: call("GetTask", task="task", nearest=n), limits.NEAREST.most)


def test_rewards_for_one_decision(call):
    call("CreateCampaign", settings={"aggregation": "sum", "reward_window": 3600})
    call("SelectAction", task="task", request_id="one", **ONE)
    rewards = [{"decision_id": "task/one", "reward": n} for n in range(limits.REWARDS.most + 1)]
    assert call("ReportRewards", requests=rewards[:-1]) == ("OK", "")
    status, message = call("ReportReward", **rewards[-1])
    assert status == "INVALID_ARGUMENT" and f"{limits.REWARDS.most:,} rewards" in message


def test_tasks(call, server, campaign):
    call("CreateCampaign")
    with Database(server.db).engine.begin() as connection:
        nearly_full = tables.campaigns.update().values(tasks=limits.TASKS.most - 1)
        connection.execute(nearly_full.filter_by(name=campaign))
    assert call("SelectAction", task="last", **ONE) == ("OK", "")
    status, message = call("SelectAction", task="one more", **ONE)
    assert status == "INVALID_ARGUMENT" and f"{limits.TASKS.most:,} tasks" in message
    assert call("SelectAction", task="last", **ONE) == ("OK", "")


@pytest.mark.parametrize(("columns", "limit"), [(0, limits.CATALOGUE), (2048, limits.CELLS)])
def test_a_catalogue(call, server, campaign, columns, limit):
    call("CreateCampaign", settings={"max_dimension": columns} if columns else {})
    room = limit.most // (columns or 1)
    with Database(server.db).engine.begin() as connection:
        found = connection.execute(tables.campaigns.select().filter_by(name=campaign)).one()
        connection.exec_driver_sql(
            "WITH RECURSIVE ids(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM ids WHERE n < :count) "
            "INSERT INTO actions SELECT :campaign, '', n, 0, x'', 0, x'' FROM ids",
            {"count": room - 1, "campaign": found.id},
        )
    status, message = call("PutActions", actions=ids(2, start=room))
    assert status == "INVALID_ARGUMENT" and f"{limit.most:,}" in message
    assert call("PutActions", actions=ids(1, start=room)) == ("OK", "")


def test_a_message(call):
    status, message = call("SelectAction", matrix={"data": bytes(limits.MESSAGE_BYTES)})
    assert status == "RESOURCE_EXHAUSTED" and str(limits.MESSAGE_BYTES) in message
