"""A small campaign, and for each RPC a request that succeeds on it."""

import grpc
import numpy as np
from google.protobuf.message_factory import GetMessageClass

from cobandit.v1 import service_pb2
from cobandit.v1.jobs_pb2 import ForgetRequest
from cobandit_client import Candidate
from tests.waiting import PATIENCE

METHODS = service_pb2.DESCRIPTOR.services_by_name["Cobandit"].methods_by_name
JOB = "job"


def prepare(client, campaign, tasks=("own",), named=False):
    """Each task gets the open decision TASK/open, and the action `private`."""
    client.create_campaign(campaign, **({} if named else {"dimension": 2}))
    features = {"price": 1.0} if named else [1.0, 0.0]
    client.put_actions(campaign, [Candidate("shared", features)])
    for task in tasks:
        client.put_actions(campaign, [Candidate("private", features)], task=task)
        client.select_action(
            campaign, task, ["shared", "private"], request_id="open", visitor="seen"
        )


def finish_a_job(channel, campaign, key=None):
    """For GetJob to find."""
    request = ForgetRequest(campaign=campaign, import_id="none", request_id=JOB, wait=PATIENCE)
    assert send(channel, "Forget", request, key) == [("OK", "")]


def valid_request(method, campaign, task="own", named=False):
    features = {
        "price": {"number": 1.5},
        "tags": {"tags": {"values": ["a", "b"]}},
        "text": {"embedding": {"values": [0.1, 0.2]}},
    }
    action = {"action_id": "new"} | ({"features": features} if named else {"vector": [0.5, 1.0]})
    context = {"context": {"weather": {"category": "rain"}}} if named else {}
    matrix = {"rows": 2, "columns": 2, "data": np.eye(2).tobytes()}
    offer = {"candidates": [action]} if named else {"matrix": matrix}
    selection = {"task": task, "visitor": "u7", **offer, **context}
    reward = {"decision_id": f"{task}/open", "reward": 1.0}
    entry = {"task": task, "request_id": "past", "action": action, "reward": 1.0}
    event = {"task": task, "visitor": "u7", "action_id": "new", "kind": "view", "value": 1.5}
    fields = {
        "SelectAction": selection,
        "SelectActions": {"requests": [selection]},
        "ReportReward": reward,
        "ReportRewards": {"requests": [reward]},
        "CancelDecision": {"decision_id": f"{task}/open"},
        "ActivateDecision": {"decision_id": f"{task}/open"},
        "CreateCampaign": {"campaign": f"{campaign}-too"},
        "UpdateCampaign": {"settings": {"holdout": 0.1}},
        "RebuildCampaign": {"settings": {"policy": "independent"}, "wait": 60},
        "Forget": {"decision_id": f"{task}/open", "wait": 60},
        "CountMatches": {"context": {"name": "weather", "value": "rain"}},
        "RecordEvents": {"events": [event]},
        "MergeVisitors": {"task": task, "visitor": "guest", "into": "u7"},
        "GetJob": {"job_id": JOB},
        "GetTask": {"task": task},
        "ListActionResults": {"task": task},
        "GetStatistics": {"task": task},
        "GetFeatureEffects": {"task": task},
        "GetDecision": {"decision_id": f"{task}/open"},
        "ListDecisions": {"task": task},
        "Search": {"task": task, "query": "e"},
        "GetVisitor": {"task": task, "visitor": "seen"},
        "GetAction": {"task": task, "action_id": "shared"},
        "CountEvents": {"task": task},
        "GetCoverage": {"task": task},
        "DeleteTask": {"task": task},
        "PutActions": {"task": task, "actions": [action]},
        "UpdateActions": {"task": task, "actions": [action | {"action_id": "private"}]},
        "SetRules": {"task": task, "rules": {"exclude": ["x"]}},
        "GetRules": {"task": task},
        "ListChanges": {"task": task},
        "RetireActions": {"task": task, "action_ids": ["private"]},
        "ListActions": {"task": task},
        "ImportLog": {"entries": [entry | context]},
    }.get(method, {})
    kind = METHODS[method].input_type
    where = {"campaign": campaign} if "campaign" in kind.fields_by_name else {}
    return GetMessageClass(kind)(**where | fields)


def send(channel, method, request, key=None):
    """The status and message of the call or, in a batch, of each item. Nothing is retried."""
    call = channel.unary_unary(f"/cobandit.v1.Cobandit/{method}")
    payload = request if isinstance(request, bytes) else request.SerializeToString()
    try:
        data = call(payload, PATIENCE, metadata=key and [("authorization", f"Bearer {key}")])
    except grpc.RpcError as error:
        return [(error.code().name, error.details())]
    results = getattr(GetMessageClass(METHODS[method].output_type).FromString(data), "results", [])
    results = [item for item in results if hasattr(item, "error")]
    names = {code.value[0]: code.name for code in grpc.StatusCode}
    return [(names[item.error.code], item.error.message) for item in results] or [("OK", "")]
