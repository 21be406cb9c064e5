"""Whom the client's API key stands for."""

from dataclasses import dataclass

from cobandit.v1 import callers_pb2
from cobandit_client.call import Call


@dataclass(frozen=True, slots=True)
class Caller:
    """Only a platform has a `campaign` and `tasks`. One that ends in "*" is a prefix."""

    role: str
    name: str
    campaign: str
    tasks: tuple[str, ...]


def get_caller() -> Call[Caller]:
    """What this client's key may reach."""
    request = callers_pb2.GetCallerRequest()
    return Call("GetCaller", request, lambda m: Caller(m.role, m.name, m.campaign, tuple(m.tasks)))
