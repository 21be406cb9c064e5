import numpy as np
import pytest
from grpc import StatusCode

from cobandit_client import CobanditError, EntryState, Reward


@pytest.fixture
def decide(client, campaign):
    def decide(count=1, slots=None, **settings):
        client.create_campaign(campaign, dimension=2, **settings)
        return [
            client.select_action(campaign, "shop", np.eye(2), slots=slots, request_id=str(n)).id
            for n in range(count)
        ]

    return decide


def rewards(client, campaign):
    return [entry.reward for entry in client.export_log(campaign)]


def test_a_reward_counts_once_and_a_different_one_is_refused(client, campaign, decide):
    [decision] = decide()

    assert client.report_reward(campaign, decision, 0.0) is True
    assert client.report_reward(campaign, decision, 0.0) is False
    with pytest.raises(CobanditError) as raised:
        client.report_reward(campaign, decision, 1.0)

    assert raised.value.code is StatusCode.ALREADY_EXISTS
    assert rewards(client, campaign) == [0.0]


def test_summed_rewards_sent_twice_count_once_unless_their_ids_differ(client, campaign, decide):
    plain, with_ids = decide(2, aggregation="sum", reward_window=600)

    for reward in [0.2, 1.0, 0.2, 1.0]:
        client.report_reward(campaign, plain, reward)
    for reward_id in "aba":
        client.report_reward(campaign, with_ids, 1.0, reward_id=reward_id)

    assert rewards(client, campaign) == pytest.approx([1.2, 2.0])


def test_a_reward_goes_to_its_slot(client, campaign, decide):
    [decision] = decide(slots=2)

    client.report_reward(campaign, decision, 3, slot=1)

    assert rewards(client, campaign) == [None, 3.0]


def test_a_batch_takes_each_form_and_a_bad_item_fails_alone(client, campaign, decide):
    a, b, c, d = decide(4)
    items = [
        (a, True),
        (d, None),
        (b, np.float32(2), 0.5),
        ("shop/unknown", 1),
        (d, "1"),
        Reward(c, 3, regret=0.0),
        d,
        (a, 1),
    ]

    results = client.report_rewards(campaign, items)

    invalid, unknown = StatusCode.INVALID_ARGUMENT, StatusCode.NOT_FOUND
    outcomes = [getattr(result, "code", result) for result in results]
    assert outcomes == [True, invalid, True, unknown, invalid, True, invalid, False]
    assert rewards(client, campaign) == [1.0, 2.0, 3.0, None]


def test_a_cancelled_decision_is_logged_as_such(client, campaign, decide):
    _, second = decide(2)

    client.cancel_decision(campaign, second)

    states = [entry.state for entry in client.export_log(campaign)]
    assert states == [EntryState.OPEN, EntryState.CANCELLED]
