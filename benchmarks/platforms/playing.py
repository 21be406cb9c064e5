"""A server, a campaign on it, and one round of a world in that campaign."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from cobandit_client import Client
from cobandit_learning.arrays import Vector
from cobandit_simulator import LocalServer, local_server


@contextmanager
def serving() -> Iterator[tuple[LocalServer, Client]]:
    with local_server() as server, Client(server.address, timeout=120) as client:
        yield server, client


def create(client: Client, **settings: Any) -> str:
    return client.create_campaign(uuid.uuid4().hex, **settings).name


def play(client: Client, name: str, world: Any, offers: Any, first_task: int = 0) -> Vector:
    """Each task's regret in one round."""
    requests = [(f"task-{t}", offer) for t, offer in enumerate(offers, first_task)]
    decisions: Any = client.select_actions(name, requests)
    rewards, regrets = world.reveal(np.array([decision.index for decision in decisions]))
    client.report_rewards(name, [(d.id, r) for d, r in zip(decisions, rewards, strict=True)])
    client.refresh(name)
    return np.asarray(regrets)
