"""Makes each of the client's calls, with nothing but the client installed. It takes HOST:PORT."""

import asyncio
import sys
from datetime import UTC, datetime, timedelta

import numpy as np

from cobandit.namespaces import flat_features
from cobandit.v1 import service_pb2_grpc  # noqa: F401 (it may refuse an old grpcio)
from cobandit_client import (
    CATALOGUE,
    AsyncClient,
    Candidate,
    Client,
    CobanditError,
    Event,
    LogEntry,
    Rules,
)

FEATURES = flat_features({"a": {"price": 3.0, "new": True, "kind": "tea", "size": [0.5, 1.0]}})


def named_features(client):
    client.create_campaign("named", reward_window=timedelta(hours=1))
    assert client.update_campaign("named", holdout=0.25).settings["holdout"] == 0.25
    client.put_actions("named", [Candidate(1, FEATURES), Candidate(2, {"tags": ["x"]})])
    assert next(client.list_actions("named")) == Candidate("1", FEATURES)
    client.update_actions("named", [Candidate(2, {"price": 4})])
    client.set_rules("named", Rules(exclude=[3]), task=7)
    assert list(client.get_rules("named", 7).exclude) == ["3"]
    assert next(client.list_changes("named")).task == "7"
    client.retire_actions("named", [2])
    decision = client.select_action("named", 7, CATALOGUE, context={"n": np.int8(1)}, deferred=True)
    client.activate_decision("named", decision.id)
    assert client.report_reward("named", decision.id, np.float32(1))
    client.cancel_decision("named", client.select_action("named", 7, np.array([1])).id)
    entry = LogEntry(8, 1, Candidate(1), 0.0, time=datetime(2020, 1, 1, tzinfo=UTC))
    assert client.import_log("named", [entry], import_id="old") == [True]
    client.refresh("named")
    assert entry.time in [each.time for each in client.export_log("named")]
    assert client.get_decision("named", decision.id).context == {"n": 1}
    assert len(list(client.list_decisions("named"))) == 3
    assert [each.action_id for each in client.list_action_results("named")] == ["1"]
    assert client.get_statistics("named").hours
    client.get_feature_effects("named")
    assert client.get_action("named", 1, task=7).result.shown == 1
    assert client.get_coverage("named").shown == 1
    assert client.get_job("named", client.forget("named", import_id="old").id).erased == 1
    assert client.rebuild_campaign("named", policy="adaptive").finished


def events(client):
    client.create_campaign("events", event_rewards={"view": 1, "purchase": "value"})
    assert client.get_campaign("events").settings["event_rewards"]["purchase"] == "value"
    event = Event(7, "guest", 1, "purchase", datetime(2020, 1, 1, tzinfo=UTC), np.float32(2))
    assert client.record_events("events", [event, event]) == [True, False]
    client.merge_visitors("events", 7, "guest", np.int64(9))
    assert [(e.visitor, e.time) for e in client.export_events("events")] == [("9", event.time)]
    assert [hit.name for hit in client.search("events", 9).hits] == ["9"]
    assert client.get_visitor("events", 7, 9).former_names == ("guest",)
    assert client.count_events("events", start_time=event.time)[0].steps == {event.time: 1}
    assert client.count_matches("events", {"user": 9}) == (0, 0)
    assert client.forget("events", task=7, visitor=9).erased == 1


def vectors(client, policy):
    client.create_campaign(policy, dimension=2, policy=policy, seed=0)
    for _ in range(10):
        decisions = client.select_actions(policy, [(task, np.eye(2)) for task in range(20)])
        counted = client.report_rewards(policy, [(each.id, each.index) for each in decisions])
        assert counted == [True] * 20
        client.refresh(policy)
    assert sum(decision.index for decision in decisions) >= 15, policy
    assert client.get_task(policy, 0).rewards == 10
    client.delete_task(policy, 0)
    assert len(list(client.list_tasks(policy))) == 19
    client.delete_campaign(policy)


async def awaited(address):
    async with AsyncClient(address, timeout=60) as client:
        await client.check_health()
        assert "named" in [campaign.name async for campaign in client.list_campaigns()]
        try:
            await client.get_campaign("factor")
        except CobanditError as error:
            return error.code.name


if __name__ == "__main__":
    with Client(sys.argv[1], timeout=60) as blocking:
        assert blocking.get_caller().role == "operator"
        named_features(blocking)
        events(blocking)
        vectors(blocking, "factor")
        vectors(blocking, "adaptive")
    assert asyncio.run(awaited(sys.argv[1])) == "NOT_FOUND"
