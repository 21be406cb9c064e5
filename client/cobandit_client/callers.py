"""Whom the client's API key stands for."""

from dataclasses import dataclass
from datetime import datetime

from cobandit.v1 import callers_pb2
from cobandit_client.call import Call
from cobandit_client.records import read_alike


@dataclass(frozen=True, slots=True)
class Caller:
    """Only a platform has a `campaign` and `tasks`. One that ends in "*" is a prefix."""

    role: str
    name: str
    campaign: str
    tasks: tuple[str, ...]
    server_time: datetime


def get_caller() -> Call[Caller]:
    """What this client's key may reach."""
    request = callers_pb2.GetCallerRequest()
    return Call("GetCaller", request, lambda m: read_alike(Caller, m, tasks=tuple(m.tasks)))
