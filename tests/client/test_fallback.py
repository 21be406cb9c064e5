import asyncio

import numpy as np
import pytest
from grpc import StatusCode

from cobandit_client import CATALOGUE, AsyncClient, Candidate, Client, CobanditError, Request
from tests.client.stand_in import stand_in


@pytest.fixture
def stranded(nowhere):
    with Client(nowhere, fallback=True) as client:
        yield client


def test_an_unreachable_service_gives_the_first_allowed_candidates(stranded):
    candidates = [Candidate(name, {"price": 1}) for name in "abcd"]

    decision = stranded.select_action("shops", "shop", candidates, exclude=["a", "c"], slots=3)

    assert (decision.fallback, decision.index, decision.action_id) == (True, 1, "b")
    assert [(slot.index, slot.action_id) for slot in decision.slots] == [(1, "b"), (3, "d")]


def test_a_late_service_does_too(silent):
    async def select():
        async with AsyncClient(silent, timeout=0.1, fallback=True) as client:
            return await client.select_action("shops", "shop", np.eye(2))

    decision = asyncio.run(select())

    assert (decision.fallback, decision.index) == (True, 0)


def test_a_service_that_cancels_calls_does_too():
    with stand_in(lambda _, __, context: context.abort(StatusCode.CANCELLED, "")) as address:
        with Client(address) as client, pytest.raises(CobanditError, match="CANCELLED"):
            client.select_action("shops", "shop", np.eye(2))
        with Client(address, fallback=True) as client:
            assert client.select_action("shops", "shop", np.eye(2)).fallback


def test_a_batch_falls_back_only_where_there_is_a_candidate_to_show(stranded):
    items = [
        ("shop", [[1], [1, 2]]),
        Request("shop", ["a", "b"], exclude=["a"]),
        ("shop", CATALOGUE),
        Request("shop", ["a"], exclude=["a"]),
        ("shop", [Candidate("c", [1, 2])]),
    ]

    results = stranded.select_actions("shops", items)

    outcomes = [r.code if isinstance(r, CobanditError) else r.action_id for r in results]
    assert outcomes == [StatusCode.INVALID_ARGUMENT, "b", *[StatusCode.UNAVAILABLE] * 2, "c"]


def test_rewarding_or_cancelling_a_fallback_does_nothing_in_any_client(stranded, client, campaign):
    client.create_campaign(campaign, dimension=1)
    real = client.select_action(campaign, "shop", [[1]])
    fallback = stranded.select_action(campaign, "shop", [[1]])

    assert stranded.report_reward(campaign, fallback.id, 1.0) is False
    assert stranded.report_rewards(campaign, [(fallback.id, 1.0)]) == [False]
    stranded.cancel_decision(campaign, fallback.id)
    assert client.report_rewards(campaign, [(fallback.id, 1.0), (real.id, 1.0)]) == [False, True]


def test_bad_input_never_falls_back(server, campaign):
    with Client(server.address, fallback=True) as client:
        with pytest.raises(CobanditError, match="NOT_FOUND"):
            client.select_actions(campaign, [("shop", np.eye(2))])
        client.create_campaign(campaign, dimension=2)
        with pytest.raises(CobanditError, match="INVALID_ARGUMENT"):
            client.select_action(campaign, "shop", np.eye(3))

        good, bad = client.select_actions(campaign, [("shop", np.eye(2)), ("shop", np.eye(3))])

    assert (good.fallback, bad.code) == (False, StatusCode.INVALID_ARGUMENT)


def test_under_rules_that_only_the_server_can_judge_it_takes_a_baseline(stranded):
    rules = {"slots": 3, "filter": {"stock": {"$gt": 0}}}
    with pytest.raises(CobanditError, match="UNAVAILABLE"):
        stranded.select_action("shops", "shop", ["a", "b"], **rules)

    decision = stranded.select_action(
        "shops", "shop", CATALOGUE, baseline=list("dcba"), viewing=["c"], pins={0: "a"}, **rules
    )

    assert [slot.action_id for slot in decision.slots] == ["a", "d", "b"]
