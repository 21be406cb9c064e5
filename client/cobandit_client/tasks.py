"""Tasks, and the calls that read and erase them."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from cobandit.v1 import campaigns_pb2
from cobandit_client.call import Call, Listing, read_nothing
from cobandit_client.records import read_alike, read_each
from cobandit_client.values import Array, Id, count, identifier, read_matrix, text


@dataclass(frozen=True, slots=True)
class Neighbour:
    """Another task, and how far its weights are."""

    task: str
    distance: float


@dataclass(frozen=True, slots=True, eq=False)
class Task:
    """One learner in a campaign. In a list, `gram` is empty, and `weights` unless asked for."""

    name: str
    create_time: datetime
    rewards: int
    # Outcomes learned, misses included.
    learned: int
    # Its weight in the basis: 1, or less if it sends junk.
    influence: float
    # w (rank) and V (rank x rank), in the basis of `model_version`.
    weights: Array
    gram: Array
    model_version: int
    nearest: tuple[Neighbour, ...]


def get_task(campaign: str, task: Id, nearest: int = 0) -> Call[Task]:
    """What a task has learned, with the `nearest` tasks that are most like it."""
    message = campaigns_pb2.GetTaskRequest(
        campaign=text("campaign", campaign),
        task=identifier("task", task),
        nearest=count("nearest", nearest),
    )
    return Call("GetTask", message, _read_task)


def list_tasks(campaign: str, *, with_weights: bool = False) -> Listing[Task]:
    """Every task of a campaign, by name."""
    message = campaigns_pb2.ListTasksRequest(campaign=text("campaign", campaign))
    message.with_weights = slow = bool(with_weights)
    return Listing("ListTasks", message, lambda page: map(_read_task, page.tasks), slow)


def delete_task(campaign: str, task: Id) -> Call[None]:
    """Erase a task's rows, its catalogue and its influence."""
    message = campaigns_pb2.DeleteTaskRequest(
        campaign=text("campaign", campaign), task=identifier("task", task)
    )
    return Call("DeleteTask", message, read_nothing, slow=True)


def _read_task(message: campaigns_pb2.Task) -> Task:
    return read_alike(
        Task,
        message,
        weights=np.array(message.weights[:], dtype=np.float64),
        gram=read_matrix(message.gram),
        nearest=read_each(Neighbour, message.nearest),
    )
