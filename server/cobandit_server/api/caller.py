"""Whom an API key stands for, and what that caller may touch."""

import json
import time

from grpc import StatusCode

from cobandit.v1 import callers_pb2
from cobandit_server import inputs
from cobandit_server.keys import DEFAULT_RATE, Role
from cobandit_server.refusal import RefusalError, quoted
from cobandit_store.api_keys import KeyRow


class Caller:
    """The holder of a key or, with None, anyone on a server that has no keys."""

    def __init__(self, key: KeyRow | None) -> None:
        self.role = Role(key.role) if key else Role.OPERATOR
        self._name = key.name if key else ""
        self._campaign = key.campaign if key else None
        patterns: list[str] = json.loads(key.tasks) if key else []
        self._tasks = frozenset(patterns)
        self._prefixes = tuple(pattern[:-1] for pattern in patterns if pattern.endswith("*"))
        self._rate = key and (key.rate or DEFAULT_RATE)
        self._allowance, self._counted_at = float("inf"), time.monotonic()

    def described(self) -> callers_pb2.Caller:
        tasks = sorted(self._tasks)
        return callers_pb2.Caller(
            role=self.role, name=self._name, campaign=self._campaign, tasks=tasks
        )

    def check_rate(self) -> None:
        """A token bucket that holds one second's worth."""
        if not self._rate:
            return
        now = time.monotonic()
        earned = self._allowance + (now - self._counted_at) * self._rate
        self._allowance, self._counted_at = min(earned, max(self._rate, 1.0)), now
        if self._allowance < 1:
            message = f"this key is over its limit of {self._rate:g} calls a second"
            raise RefusalError(StatusCode.RESOURCE_EXHAUSTED, message)
        self._allowance -= 1

    def campaign(self, name: str) -> str:
        """The checked name, if the caller may use it."""
        inputs.name("campaign", name)
        if self.role is Role.PLATFORM and name != self._campaign:
            raise denied(f"campaign {quoted(name)}")
        return name

    def task(self, name: str) -> str:
        """Decided without the store, so that a refusal says nothing of what exists."""
        inputs.name("task", name)
        if self.role is Role.PLATFORM and not (
            name in self._tasks or name.startswith(self._prefixes)
        ):
            raise denied(f"task {quoted(name)}")
        return name


def denied(what: str) -> RefusalError:
    return RefusalError(StatusCode.PERMISSION_DENIED, f"this key may not use {what}")
