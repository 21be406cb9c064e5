"""Steps that many of the server's tests take."""

from contextlib import closing, contextmanager

import grpc
import numpy as np
import pytest

from benchmarks.metrics import scrape
from cobandit.v1.service_pb2_grpc import CobanditStub
from cobandit_client import CobanditError, Reward
from cobandit_store.database import Database

# For tests of what is learned, which the database cannot affect.
on_one_database = pytest.mark.parametrize("database_kind", ["sqlite"])

POLICIES = {
    "adaptive": {"policy": "adaptive"},
    "independent": {"policy": "independent"},
    "paper": {"policy": "paper", "rank": 2, "tasks": 4, "warmup_rounds": 5},
}
TASKS = ["north", "east", "south", "west"]
DIMENSION = 5


@contextmanager
def refused(code, words=""):
    with pytest.raises(CobanditError) as caught:
        yield
    assert caught.value.code.name == code, caught.value
    assert words in caught.value.message


@contextmanager
def stub(server):
    """For requests that the client would not send."""
    with grpc.insecure_channel(server.address) as channel:
        yield CobanditStub(channel)


@contextmanager
def stored(server):
    """A transaction on the server's database."""
    with closing(Database(server.db).connect()) as db, db.transaction():
        yield db


def metric(server, name, **labels):
    """The sum of the series that have these labels, or None if there is none."""
    values = [
        sample.value
        for sample in scrape(server.metrics_address)
        if sample.name == f"cobandit_{name}" and labels.items() <= sample.labels.items()
    ]
    return sum(values) if values else None


def teach(client, campaign, requests, pay):
    """Decides, rewards each decision with `pay(request, decision)`, and waits for any refit."""
    decisions = client.select_actions(campaign, requests)
    pairs = zip(requests, decisions, strict=True)
    rewards = [Reward(d.id, pay(request, d), slot=0) for request, d in pairs]
    assert all(counted is True for counted in client.report_rewards(campaign, rewards))
    client.refresh(campaign)
    return decisions


def play(client, campaign, rounds):
    """The given rounds of a small linear world, which are the same at every call."""
    rng = np.random.default_rng(0)
    tastes = rng.standard_normal((len(TASKS), 2)) @ rng.standard_normal((2, DIMENSION))
    tastes = dict(zip(TASKS, tastes, strict=True))
    decisions = []
    for rng in map(np.random.default_rng, rounds):

        def pay(request, decision, rng=rng):
            return request[1][decision.index] @ tastes[request[0]] + rng.normal(0, 0.1)

        requests = [(task, rng.standard_normal((6, DIMENSION))) for task in TASKS]
        decisions += teach(client, campaign, requests, pay)
    return decisions


def scores(client, campaign, task, candidates, **options):
    """A row for each candidate: its expected reward and its width."""
    decision = client.select_action(campaign, task, candidates, explain=True, **options)
    client.cancel_decision(campaign, decision.id)
    return np.array([(each.expected_reward, each.width) for each in decision.candidates])
