"""A few campaigns that use most of the schema, and all that a server has to say of them."""

import numpy as np
import pytest

from cobandit_client import CATALOGUE, Candidate, Request, Reward

TASKS = ["north", "south", "l'est", "西"]
SETTINGS = {
    "adaptive": {"dimension": 4, "holdout": 0.2},
    "paper": {"dimension": 4, "policy": "paper", "rank": 2, "warmup_rounds": 4},
    "named": {},
    "named columns": {"max_dimension": 64},
}


def fill(client):
    rng = np.random.default_rng(0)
    tastes = rng.normal(size=(len(TASKS), 2)) @ rng.normal(size=(2, 4))
    for name, settings in SETTINGS.items():
        client.create_campaign(name, seed=1, **settings)
        vectors = {f"item-{n}": vector for n, vector in enumerate(rng.normal(size=(8, 4)))}
        actions = [Candidate(id_, _features(name, v)) for id_, v in vectors.items()]
        client.put_actions(name, actions[:-1])
        client.put_actions(name, actions[-1:], task=TASKS[0])
        client.retire_actions(name, ["item-0"])
        for turn in range(11):
            requests = [_request(name, task, f"turn-{turn}", slots=1 + turn % 2) for task in TASKS]
            decisions = client.select_actions(name, requests)
            pairs = zip(decisions, tastes, strict=True)
            rewards = [
                Reward(d.id, vectors[d.action_id] @ t + rng.normal(0, 0.1), slot=0)
                for d, t in pairs
            ]
            assert client.report_rewards(name, rewards) == [True] * len(TASKS)
            client.refresh(name)
        for request_id in "open", "cancelled":
            client.select_actions(name, [_request(name, TASKS[0], request_id)])
        client.cancel_decision(name, f"{TASKS[0]}/cancelled")


def answers(client):
    """As plain values. Asking for scores adds decisions, which are left out."""
    return {
        campaign.name: _of_campaign(client, campaign.name) for campaign in client.list_campaigns()
    }


def scores(client, name, task):
    [decision] = client.select_actions(name, [_request(name, task, None, explain=True)])
    return {
        choice.action_id: [choice.expected_reward, choice.width] for choice in decision.candidates
    }


def assert_same(found, expected, path="answers"):
    """Numbers may differ by rounding."""
    if isinstance(expected, dict):
        assert found.keys() == expected.keys(), path
        for key in expected:
            assert_same(found[key], expected[key], f"{path}[{key!r}]")
    elif isinstance(expected, list):
        assert len(found) == len(expected), path
        assert_same(dict(enumerate(found)), dict(enumerate(expected)), path)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-9), path
    else:
        assert found == expected, path


def _features(name, vector):
    if not name.startswith("named"):
        return vector
    return {"price": vector[0], "colour": "red" if vector[1] > 0 else "blue", "text": vector[2:]}


def _request(name, task, request_id, **options):
    context = {"weather": "rain"} if name.startswith("named") else None
    return Request(task, CATALOGUE, context=context, request_id=request_id, **options)


def _of_campaign(client, name):
    campaign, log = client.get_campaign(name), list(client.export_log(name))
    own = [entry for entry in log if entry.request_id.startswith(("turn", "open", "cancelled"))]
    tasks = [client.get_task(name, task.name) for task in client.list_tasks(name)]
    return {
        "settings": dict(campaign.settings),
        "counts": [campaign.decisions - len(log) + len(own), campaign.rewards, campaign.learned],
        "model_version": campaign.model_version,
        "basis": campaign.basis.tolist(),
        "feature_names": list(campaign.feature_names),
        "lift": campaign.lift and [campaign.lift.policy_mean, campaign.lift.holdout_mean],
        "catalogue": [action.action_id for action in client.list_actions(name)],
        "log": [
            f"{e.task}/{e.request_id} {e.slot} {e.action.action_id} {e.state} {e.reward} "
            f"{e.probability} {e.holdout} {e.time}"
            for e in own
        ],
        "tasks": {
            task.name: {
                "rewards": task.rewards,
                "weights": task.weights.tolist(),
                "gram": task.gram.tolist(),
                "scores": scores(client, name, task.name),
            }
            for task in tasks
        },
    }
