import math

import grpc
import numpy as np
import pytest

from cobandit.v1 import decisions_pb2 as pb
from cobandit.v1.decisions_pb2 import SelectActionRequest
from cobandit_client import CATALOGUE, Candidate, Decision, Request, Reward
from cobandit_client.candidates import OpaqueRequest
from tests.server.calls import refused, stub

GOOD = np.eye(2)
NOT_USABLE = [math.nan, math.inf, -math.inf, 1e200]

VECTOR_REQUESTS = [
    ("dimension is 2", Request("new", np.eye(3))),
    *(("features", Request("new", [[1.0, value]])) for value in NOT_USABLE),
    ("task", Request("", GOOD)),
    ("task", Request("a\0b", GOOD)),
    ("task", Request("é" * 129, GOOD)),
    ("request_id", Request("new", GOOD, request_id="a/b")),
    ("context", Request("new", GOOD, context={"device": "phone"})),
    ("features", Request("new", [{"price": 1.0}])),
    ("'twin'", Request("new", [Candidate("twin", row) for row in GOOD])),
]
NAMED_REQUESTS = [
    ("named features", Request("new", GOOD)),
    *(("'price'", Request("new", [{"new": 1}, {"price": value}])) for value in NOT_USABLE),
    *(("'text'", Request("new", [{"text": [0.0, value]}])) for value in NOT_USABLE),
    ("context['hour']", Request("new", [{"new": 1}], context={"hour": math.nan})),
    ("name", Request("new", [{"": 1.0}])),
    ("'twin'", Request("new", [Candidate("twin"), Candidate("twin", {"price": 1})])),
    ("'twin'", Request("new", ["twin", "twin"])),
]
SETTINGS = [
    ("policy", {"policy": "greedy"}),
    ("dimension", {"dimension": 0}),
    ("dimension", {"dimension": 1_000_000}),
    ("max_dimension", {"max_dimension": 1}),
    ("max_dimension", {"max_dimension": 64, "dimension": 4}),
    ("ridge", {"policy": "independent", "ridge": 0}),
    ("ridge", {"policy": "paper", "ridge": math.nan}),
    ("ridge", {"ridge": 1}),
    ("rank", {"policy": "paper", "dimension": 2, "rank": 3}),
    ("rank", {"policy": "paper", "rank": 0}),
    ("ellipsoid", {"policy": "paper", "ellipsoid": "round"}),
    ("exploration", {"exploration": -1}),
    ("max_rank", {"max_rank": 0}),
    ("reward_window", {"reward_window": 0}),
    ("reward_window", {"reward_window": 31 * 86_400}),
    ("default_reward", {"default_reward": math.inf, "reward_window": 60}),
    ("ignore_silence", {"default_reward": 0, "ignore_silence": True}),
    ("aggregation", {"aggregation": "mean"}),
    ("half_life", {"half_life": 0}),
    ("holdout", {"holdout": 1}),
    ("holdout", {"holdout": -0.1}),
    ("holdout_choice", {"holdout_choice": "last"}),
    ("retention", {"retention": -1}),
]


def counts(client):
    found = client.get_campaign("c")
    return found.tasks, found.decisions, found.rewards, found.dimension


@pytest.mark.parametrize(
    ("dimension", "good", "cases"),
    [(2, GOOD, VECTOR_REQUESTS), (None, [Candidate("a"), Candidate("b")], NAMED_REQUESTS)],
    ids=["vectors", "named"],
)
def test_a_bad_request_names_its_field_and_fails_alone(client, dimension, good, cases):
    client.create_campaign("c", dimension=dimension)
    for words, request in cases:
        before, error, after = client.select_actions("c", [("t", good), request, ("t", good)])
        assert isinstance(before, Decision) and isinstance(after, Decision)
        assert error.code.name == "INVALID_ARGUMENT" and words in error.message, error
    assert counts(client) == (1, 2 * len(cases), 0, 2)


def test_a_bad_reward_names_its_field_and_fails_alone(client):
    client.create_campaign("c", dimension=2)
    id_ = client.select_action("c", "t", GOOD).id
    cases = [
        *(("INVALID_ARGUMENT", "reward", Reward(id_, value)) for value in NOT_USABLE),
        ("INVALID_ARGUMENT", "regret", Reward(id_, 1.0, regret=-1)),
        ("INVALID_ARGUMENT", "regret", Reward(id_, 1.0, regret=math.nan)),
        ("INVALID_ARGUMENT", "slot", Reward(id_, 1.0, slot=1)),
        ("INVALID_ARGUMENT", "decision_id", Reward("", 1.0)),
        ("NOT_FOUND", "decision", Reward("nonsense", 1.0)),
        ("NOT_FOUND", "decision", Reward("t/nonsense", 1.0)),
        ("NOT_FOUND", "decision", Reward(f"other{id_}", 1.0)),
    ]
    *errors, counted = client.report_rewards("c", [*(case[-1] for case in cases), (id_, 2.0)])
    for (code, words, _), error in zip(cases, errors, strict=True):
        assert error.code.name == code and words in error.message, error
    assert counted is True
    assert counts(client) == (1, 1, 1, 2)


def test_what_is_missing_on_the_wire_is_refused_and_not_taken_for_zero(client, server):
    client.create_campaign("c", dimension=2)
    id_ = client.select_action("c", "t", GOOD).id

    def selection(**fields):
        return pb.SelectActionRequest(campaign="c", task="new", **fields)

    with stub(server) as raw:
        for words, call, request in [
            ("reward", raw.ReportReward, pb.ReportRewardRequest(campaign="c", decision_id=id_)),
            ("campaign", raw.ReportReward, pb.ReportRewardRequest(decision_id=id_, reward=1)),
            ("candidates", raw.SelectAction, selection()),
            ("candidates", raw.SelectAction, selection(matrix={"columns": 2})),
            ("matrix.data", raw.SelectAction, selection(matrix={"rows": 1, "columns": 2})),
            ("candidates[0]", raw.SelectAction, selection(candidates=[{"vector": [1.0]}])),
        ]:
            with pytest.raises(grpc.RpcError) as caught:
                call(request)
            assert caught.value.code().name == "INVALID_ARGUMENT"
            assert words in caught.value.details()
    assert counts(client) == (1, 1, 0, 2)


def test_a_setting_that_makes_no_sense_is_named_and_makes_no_campaign(client):
    for name, settings in SETTINGS:
        with refused("INVALID_ARGUMENT", f"settings.{name} "):
            client.create_campaign("c", **settings)
    assert list(client.list_campaigns()) == []


def test_every_call_says_that_the_campaign_is_unknown(client):
    for call, *arguments in [
        (client.select_action, "t", GOOD),
        (client.select_actions, [("t", CATALOGUE)]),
        (client.report_reward, "t/r", 1.0),
        (client.report_rewards, [("t/r", 1.0)]),
        (client.cancel_decision, "t/r"),
        (client.refresh,),
        (client.get_campaign,),
        (client.update_campaign,),
        (client.delete_campaign,),
        (client.get_task, "t"),
        (client.delete_task, "t"),
        (client.put_actions, [Candidate("a")]),
        (client.retire_actions, ["a"]),
        (lambda name: list(client.list_tasks(name)),),
        (lambda name: list(client.list_actions(name)),),
        (lambda name: list(client.export_log(name)),),
    ]:
        with refused("NOT_FOUND", "campaign 'nowhere'"):
            call("nowhere", *arguments)


def test_an_unknown_task_or_decision_is_named(client):
    client.create_campaign("c")
    with refused("NOT_FOUND", "task 'nobody'"):
        client.get_task("c", "nobody")
    with refused("NOT_FOUND", "decision 't/r'"):
        client.cancel_decision("c", "t/r")


@pytest.mark.parametrize("database_kind", ["sqlite"])
@pytest.mark.parametrize("policy", ["adaptive", "independent", "paper"])
@pytest.mark.parametrize("usual", [1e-50, 1.0])
def test_the_largest_numbers_that_are_taken_leave_scores_finite(client, policy, usual):
    client.create_campaign("c", policy=policy, seed=0)
    rng = np.random.default_rng(0)
    for size in usual, usual, 1e50, usual, 1e50:
        requests = [
            Request("t", [{"x": x}, {"x": -x, "y": x}], context={"z": z}, explain=True)
            for x, z in size * rng.uniform(-1, 1, (20, 2))
        ]
        decisions = client.select_actions("c", requests)
        seen = [(c.expected_reward, c.width) for d in decisions for c in d.candidates]
        assert np.isfinite(seen).all()
        client.report_rewards("c", [(d.id, size * rng.uniform(-1, 1)) for d in decisions])
        client.refresh("c")


def test_a_candidate_that_cannot_be_decoded_is_named(each_server, campaign):
    request = SelectActionRequest(campaign=campaign, task="t", candidates=[{"action_id": "a"}])
    broken = request.SerializeToString() + OpaqueRequest(candidates=[b"\xff"]).SerializeToString()
    with (
        grpc.insecure_channel(each_server.address) as channel,
        pytest.raises(grpc.RpcError) as caught,
    ):
        channel.unary_unary("/cobandit.v1.Cobandit/SelectAction")(broken)
    assert caught.value.code() is grpc.StatusCode.INVALID_ARGUMENT
    assert caught.value.details() == "candidates[1]: it is not a valid Candidate"
