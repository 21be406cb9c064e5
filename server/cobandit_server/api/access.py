"""Who may call what. docs/guides/production.md has the same table."""

import json
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from grpc import StatusCode

from cobandit.v1 import callers_pb2
from cobandit_server import inputs
from cobandit_server.keys import DEFAULT_RATE, Role, digest
from cobandit_server.refusal import RefusalError, quoted
from cobandit_server.task_scope import EVERY_TASK, TaskScope
from cobandit_store.api_keys import KeyRow

Metadata = Callable[[], Iterable[tuple[str, Any]] | None]

_NO_KEY = "this server needs an API key (for commands: COBANDIT_API_KEY; in Python: api_key=)"

_OPERATOR = {Role.OPERATOR}
_READ = {Role.OPERATOR, Role.READER}
_SERVE = {Role.OPERATOR, Role.PLATFORM}
_SHOW = _SERVE | {Role.BROWSER}

# A platform's and a browser's calls are further limited to their tasks, by `Caller`.
RULES: dict[str, set[Role]] = {
    "SelectAction": _SHOW | _READ,  # a reader gets only previews
    "SelectActions": _SHOW | _READ,
    "ReportReward": _SHOW,
    "ReportRewards": _SHOW,
    "CancelDecision": _SHOW,
    "ActivateDecision": _SHOW,
    "RecordEvents": _SHOW,
    "MergeVisitors": _SERVE,
    "GetCaller": _READ | _SERVE,
    "PutActions": _SERVE,
    "UpdateActions": _SERVE,
    "RetireActions": _SERVE,
    "SetRules": _SERVE,
    "GetRules": _READ | _SERVE,
    "ListChanges": _READ | _SERVE,
    "ListActions": _READ | _SERVE,
    "GetTask": _READ | _SERVE,
    "ListActionResults": _READ | _SERVE,
    "GetStatistics": _READ | _SERVE,
    "GetFeatureEffects": _READ | _SERVE,
    "GetDecision": _READ | _SERVE,
    "ListDecisions": _READ | _SERVE,
    "Search": _READ | _SERVE,
    "GetVisitor": _READ | _SERVE,
    "GetAction": _READ | _SERVE,
    "CountEvents": _READ | _SERVE,
    "GetCoverage": _READ | _SERVE,
    "GetCampaign": _READ,
    "ListCampaigns": _READ,
    "ListTasks": _READ,
    "ExportLog": _READ,
    "ExportEvents": _READ,
    "CountMatches": _READ,
    "GetJob": _READ,
    "CreateCampaign": _OPERATOR,
    "UpdateCampaign": _OPERATOR,
    "DeleteCampaign": _OPERATOR,
    "DeleteTask": _OPERATOR,
    "Refresh": _OPERATOR,
    "ImportLog": _OPERATOR,
    "RebuildCampaign": _OPERATOR,
    "Forget": _OPERATOR,
}


class Caller:
    """The holder of a key or, with None, anyone on a server that has no keys."""

    def __init__(self, key: KeyRow | None) -> None:
        self.role = Role(key.role) if key else Role.OPERATOR
        self.has_key, self._is_limited = key is not None, self.role.is_limited
        self.is_public = self.role is Role.BROWSER  # so no answer may tell it more than it must
        self.key_name = key.name if key else ""
        self._campaign = key.campaign if key else None
        self.scope = TaskScope.of(json.loads(key.tasks)) if key and self._is_limited else EVERY_TASK
        self._rate = key and (key.rate or DEFAULT_RATE)
        self._allowance, self._counted_at = float("inf"), time.monotonic()

    def described(self) -> callers_pb2.Caller:
        tasks = sorted(self.scope.names)
        return callers_pb2.Caller(
            role=self.role, name=self.key_name, campaign=self._campaign, tasks=tasks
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
        if self._is_limited and name != self._campaign:
            raise denied(f"campaign {quoted(name)}")
        return name

    def task(self, name: str) -> str:
        """Decided without the store, so that a refusal says nothing of what exists."""
        inputs.name("task", name)
        if self._is_limited and name not in self.scope:
            raise denied(f"task {quoted(name)}")
        return name


class Access:
    """Open to all until the first key is made, and closed for good from then on."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._anyone: Caller | None = Caller(None)
        self._callers: dict[bytes, Caller] = {}
        self._loaded: dict[KeyRow, Caller] = {}  # each keeps its rate while its row is unchanged

    def load(self, keys: Sequence[KeyRow]) -> None:
        if keys:
            self._anyone = None
        live = [key for key in keys if key.revoked_at is None]
        self._loaded = {key: self._loaded.get(key) or Caller(key) for key in live}
        self._callers = {key.digest: caller for key, caller in self._loaded.items()}

    def admit(self, method: str, metadata: Metadata) -> Caller:
        """The metadata is fetched only if a key is needed."""
        if self._anyone:
            return self._anyone
        caller = self._identify(metadata() or ())
        caller.check_rate()
        if caller.role not in RULES[method]:
            raise denied(method)
        return caller

    async def get_caller(self, request: object, caller: Caller) -> callers_pb2.Caller:
        message = caller.described()
        message.server_time.FromMicroseconds(round(self._clock() * 1e6))
        return message

    def _identify(self, metadata: Iterable[tuple[str, Any]]) -> Caller:
        for name, value in metadata:
            if name == "authorization":
                scheme, _, secret = value.partition(" ")
                if scheme.lower() == "bearer" and (caller := self._callers.get(digest(secret))):
                    return caller
                raise RefusalError(StatusCode.UNAUTHENTICATED, "the API key is unknown or revoked")
        raise RefusalError(StatusCode.UNAUTHENTICATED, _NO_KEY)


def denied(what: str) -> RefusalError:
    return RefusalError(StatusCode.PERMISSION_DENIED, f"this key may not use {what}")
