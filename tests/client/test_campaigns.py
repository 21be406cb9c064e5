import pickle
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from grpc import StatusCode

from cobandit.v1 import campaigns_pb2
from cobandit_client import CobanditError, Phase, Settings


def test_every_setting_of_the_contract_is_typed():
    assert set(Settings.__annotations__) == set(campaigns_pb2.Settings.DESCRIPTOR.fields_by_name)


def test_a_campaign_keeps_the_settings_that_were_given(client, campaign):
    created = client.create_campaign(
        campaign,
        dimension=np.int64(3),
        seed=2**63 + 1,
        default_reward=0,
        reward_window=timedelta(days=7),
        half_life=90,
        retention=None,
    )

    assert created.settings == {
        "policy": "adaptive",
        "dimension": 3,
        "seed": 2**63 + 1,
        "default_reward": 0.0,
        "reward_window": 604_800.0,
        "half_life": 90.0,
    }
    assert client.get_campaign(campaign).settings == created.settings
    assert abs(created.create_time - datetime.now(UTC)) < timedelta(hours=1)


def test_an_update_changes_what_is_given_and_resets_what_is_none(client, campaign):
    before = client.create_campaign(campaign, holdout=0.1, half_life=60)

    after = client.update_campaign(campaign, exploration=0, holdout=None)

    assert after.settings == {"policy": "factor", "half_life": 60.0, "exploration": 0.0}
    assert (before.lift.holdout_outcomes, after.lift) == (0, None)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"dimenson": 3}, "did you mean dimension"),
        ({"colour": None}, "no setting called 'colour'"),
        ({"dimension": 2.5}, "dimension must be a whole number"),
        ({"dimension": True}, "dimension must be a whole number"),
        ({"dimension": -1}, "dimension must be from 0"),
        ({"seed": 2**64}, "seed must be from 0"),
        ({"policy": 1}, "policy must be text"),
        ({"half_life": "7d"}, "half_life must be a number"),
        ({"holdout": True}, "holdout must be a number"),
        ({"ridge": timedelta(1)}, "ridge must be a number"),
    ],
)
def test_a_bad_setting_is_refused_by_name(client, campaign, settings, cause):
    with pytest.raises(CobanditError, match=cause) as raised:
        client.create_campaign(campaign, **settings)

    assert raised.value.code is StatusCode.INVALID_ARGUMENT


def test_a_name_is_taken_until_its_campaign_is_deleted(client, campaign):
    client.create_campaign(campaign)
    with pytest.raises(CobanditError, match="ALREADY_EXISTS"):
        client.create_campaign(campaign, holdout=0.1)
    assert campaign in [listed.name for listed in client.list_campaigns()]

    client.delete_campaign(campaign)

    assert campaign not in [listed.name for listed in client.list_campaigns()]


def test_the_model_comes_as_arrays(client, campaign):
    client.create_campaign(campaign, policy="paper", dimension=4, rank=2, tasks=3, warmup_rounds=5)
    offers = np.random.default_rng(0).normal(size=(30, 5, 4))
    decisions = client.select_actions(campaign, [("abc"[n % 3], x) for n, x in enumerate(offers)])
    client.report_rewards(
        campaign, [(d.id, x[d.index, 0]) for d, x in zip(decisions, offers, strict=True)]
    )

    version = client.refresh(campaign)

    found, task = client.get_campaign(campaign), client.get_task(campaign, "a", nearest=5)
    assert (found.tasks, found.decisions, found.rewards, found.rank) == (3, 30, 30, 2)
    assert (found.phase, found.model_version) == (Phase.OPTIMISTIC, version)
    np.testing.assert_allclose(found.basis.T @ found.basis, np.eye(2), atol=1e-9)
    assert (task.rewards, task.weights.shape, task.gram.shape) == (10, (2,), (2, 2))
    assert {neighbour.task for neighbour in task.nearest} == {"b", "c"}


def test_tasks_are_listed_across_pages_until_deleted(client, campaign, monkeypatch):
    monkeypatch.setattr("cobandit_client.call.PAGE_SIZE", 2)
    client.create_campaign(campaign, dimension=1)
    client.select_actions(campaign, [(task, [[1]]) for task in "fedcba"])

    client.delete_task(campaign, "c")

    assert [task.name for task in client.list_tasks(campaign)] == list("abdef")


def test_an_error_can_cross_to_another_process():
    error = pickle.loads(pickle.dumps(CobanditError(StatusCode.NOT_FOUND, "no such task")))

    assert (error.code, str(error)) == (StatusCode.NOT_FOUND, "NOT_FOUND: no such task")
