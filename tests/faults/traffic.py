"""Callers that decide and reward without rest, and write down all that they are told."""

import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from grpc import StatusCode

from cobandit_client import Candidate, Client, CobanditError
from tests.waiting import PATIENCE, eventually

DIMENSION, TASKS, ACTIONS = 6, 10, "abcd"
# The first is there to be refitted, and the second can be worked out from the ledger alone.
CAMPAIGNS = ("adaptive", "independent", "factor")
WEIGHTS = np.random.default_rng(0).normal(size=(TASKS, 2)) @ np.eye(2, DIMENSION)
RETRIED = {StatusCode.UNAVAILABLE, StatusCode.DEADLINE_EXCEEDED}


@dataclass
class Told:
    """One decision, as its caller knows it."""

    campaign: str
    task: str
    request_id: str
    offer: np.ndarray
    choices: list[int] = field(default_factory=list)  # one for each answer
    reward: float | None = None  # once it is acknowledged
    counted: list[bool] = field(default_factory=list)


def create_campaigns(address):
    with Client(address, timeout=PATIENCE) as client:
        for policy in CAMPAIGNS:
            client.create_campaign(policy, policy=policy, dimension=DIMENSION)
        # It then takes a snapshot every few seconds. Windows are long, so no row is pruned.
        client.update_campaign("factor", retention=0)


class Traffic:
    """Each caller repeats a call until it is answered, and one in five calls once more."""

    def __init__(self, address, callers=8, timeout=PATIENCE, pause=0.02, name=""):
        """`name` keeps its request ids apart from those of other traffic."""
        self._name = name
        self.ledger, self.errors, self.slowest, self.rewards = [], [], 0.0, 0
        self._connect, self._pause = partial(Client, address, timeout=timeout), pause
        self._stopping, self._abandoned = threading.Event(), threading.Event()
        self._pool = ThreadPoolExecutor(callers)
        self._callers = [self._pool.submit(self._run, number) for number in range(callers)]

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        self._stopping.set()
        if failure:
            self._abandoned.set()
        try:
            for caller in self._callers:
                caller.result(PATIENCE)
        finally:
            self._abandoned.set()
            self._pool.shutdown()

    def wait_for_rewards(self, more):
        for wanted in range(self.rewards + 1, self.rewards + more + 1):
            eventually(lambda n=wanted: self.rewards >= n, "another reward is acknowledged")

    def figures(self):
        return {
            "acknowledged_decisions": sum(bool(told.choices) for told in self.ledger),
            "acknowledged_rewards": sum(told.reward is not None for told in self.ledger),
        }

    def _run(self, number):
        rng = np.random.default_rng(number)
        with self._connect() as client:
            for turn in itertools.count():
                if self._stopping.wait(rng.uniform(0, 2 * self._pause)):
                    return
                try:
                    self._visit(client, rng, f"{self._name}{number}-{turn}")
                except CobanditError:
                    continue  # it is in `errors`

    def _visit(self, client, rng, request_id):
        campaign, task = CAMPAIGNS[rng.integers(len(CAMPAIGNS))], rng.integers(TASKS)
        told = Told(
            campaign, f"task-{task}", request_id, rng.normal(size=(len(ACTIONS), DIMENSION))
        )
        self.ledger.append(told)
        offer = [Candidate(*pair) for pair in zip(ACTIONS, told.offer, strict=True)]
        select = partial(client.select_action, campaign, told.task, offer, request_id=request_id)
        for _ in range(1 + (rng.random() < 0.2)):
            decision = self._insist(select)
            told.choices.append(decision.index)
        reward = float(told.offer[decision.index] @ WEIGHTS[task] + rng.normal(0, 0.1))
        report = partial(client.report_reward, campaign, decision.id, reward)
        for _ in range(1 + (rng.random() < 0.2)):
            told.counted.append(self._insist(report))
            told.reward = reward
        self.rewards += 1

    def _insist(self, call):
        while True:
            start = time.monotonic()
            try:
                return call()
            except CobanditError as error:
                self.errors.append(error)
                if error.code not in RETRIED or self._abandoned.wait(0.05):
                    raise
            finally:
                self.slowest = max(self.slowest, time.monotonic() - start)
