"""API keys: their roles, and how they are made and recognised."""

import hashlib
import json
import secrets
import time
from collections.abc import Sequence
from enum import StrEnum

from cobandit_server import inputs
from cobandit_server.refusal import invalid
from cobandit_store.api_keys import KeyRow

DEFAULT_RATE = 10_000.0  # calls a second, on each replica


class Role(StrEnum):
    OPERATOR = "operator"
    READER = "read-only"
    PLATFORM = "platform"
    BROWSER = "browser"

    @property
    def is_limited(self) -> bool:
        """To a campaign and some of its tasks."""
        return self in (Role.PLATFORM, Role.BROWSER)


def digest(secret: str) -> bytes:
    # A key is 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).digest()


def new_key(
    name: str, role: Role, campaign: str | None, tasks: Sequence[str], rate: float | None
) -> tuple[str, KeyRow]:
    """The secret, which is never stored, and the row that recognises it."""
    inputs.name("name", name)
    if role.is_limited:
        if not campaign or not tasks:
            raise invalid(f"a {role}'s key needs a campaign and at least one task")
        inputs.name("campaign", campaign)
        for task in tasks:
            inputs.name("task", task)
    elif campaign or tasks:
        raise invalid("only a platform's or a browser's key is limited to a campaign and tasks")
    if rate is not None and not 0 < rate < float("inf"):
        raise invalid("rate must be a positive number of calls a second")
    key_id = secrets.token_hex(4)
    secret = f"cb_{key_id}_{secrets.token_urlsafe(32)}"
    scope = json.dumps(list(tasks))
    return secret, KeyRow(
        key_id, digest(secret), name, role.value, campaign, scope, rate, time.time(), None
    )
