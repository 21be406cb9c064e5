"""API keys: how they are made, and whom one stands for."""

import hashlib
import json
import secrets
import time
from collections.abc import Sequence
from enum import StrEnum

from grpc import StatusCode

from cobandit_server import inputs
from cobandit_server.refusal import RefusalError, invalid, quoted
from cobandit_store.api_keys import KeyRow

DEFAULT_RATE = 10_000.0  # calls a second, on each replica


class Role(StrEnum):
    OPERATOR = "operator"
    READER = "read-only"
    PLATFORM = "platform"


def digest(secret: str) -> bytes:
    # A key is 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).digest()


def new_key(
    name: str, role: Role, campaign: str | None, tasks: Sequence[str], rate: float | None
) -> tuple[str, KeyRow]:
    """The secret, which is never stored, and the row that recognises it."""
    inputs.name("name", name)
    if role is Role.PLATFORM:
        if not campaign or not tasks:
            raise invalid("a platform's key needs a campaign and at least one task")
        inputs.name("campaign", campaign)
        for task in tasks:
            inputs.name("task", task)
    elif campaign or tasks:
        raise invalid("only a platform's key is limited to a campaign and tasks")
    if rate is not None and not 0 < rate < float("inf"):
        raise invalid("rate must be a positive number of calls a second")
    key_id = secrets.token_hex(4)
    secret = f"cb_{key_id}_{secrets.token_urlsafe(32)}"
    scope = json.dumps(list(tasks))
    return secret, KeyRow(
        key_id, digest(secret), name, role.value, campaign, scope, rate, time.time(), None
    )


class Caller:
    """The holder of a key or, with None, anyone on a server that has no keys."""

    def __init__(self, key: KeyRow | None) -> None:
        self.role = Role(key.role) if key else Role.OPERATOR
        self._campaign = key.campaign if key else None
        patterns: list[str] = json.loads(key.tasks) if key else []
        self._tasks = frozenset(patterns)
        self._prefixes = tuple(pattern[:-1] for pattern in patterns if pattern.endswith("*"))
        self._rate = key and (key.rate or DEFAULT_RATE)
        self._allowance, self._counted_at = float("inf"), time.monotonic()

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
