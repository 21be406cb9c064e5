"""Who may call what. docs/guides/production.md has the same table."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from grpc import StatusCode

from cobandit.v1 import callers_pb2
from cobandit_server.api.caller import Caller, denied
from cobandit_server.keys import Role, digest
from cobandit_server.refusal import RefusalError
from cobandit_store.api_keys import KeyRow

Metadata = Callable[[], Iterable[tuple[str, Any]] | None]

_NO_KEY = "this server needs an API key (for commands: --api-key or COBANDIT_API_KEY)"

_OPERATOR = {Role.OPERATOR}
_READ = {Role.OPERATOR, Role.READER}
_SERVE = {Role.OPERATOR, Role.PLATFORM}

# A platform's calls are further limited to its campaign and tasks, by `Caller`.
RULES: dict[str, set[Role]] = {
    "SelectAction": _SERVE,
    "SelectActions": _SERVE,
    "ReportReward": _SERVE,
    "ReportRewards": _SERVE,
    "CancelDecision": _SERVE,
    "ActivateDecision": _SERVE,
    "GetCaller": _READ | _SERVE,
    "PutActions": _SERVE,
    "RetireActions": _SERVE,
    "ListActions": _READ | _SERVE,
    "GetTask": _READ | _SERVE,
    "ListActionResults": _READ | _SERVE,
    "GetStatistics": _READ | _SERVE,
    "GetFeatureEffects": _READ | _SERVE,
    "GetDecision": _READ | _SERVE,
    "ListDecisions": _READ | _SERVE,
    "GetCampaign": _READ,
    "ListCampaigns": _READ,
    "ListTasks": _READ,
    "ExportLog": _READ,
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


class Access:
    """Open to all until the first key is made, and closed for good from then on."""

    def __init__(self) -> None:
        self._anyone: Caller | None = Caller(None)
        self._callers: dict[bytes, Caller] = {}

    def load(self, keys: Sequence[KeyRow]) -> None:
        if keys:
            self._anyone = None
        live = [key for key in keys if key.revoked_at is None]
        self._callers = {key.digest: self._callers.get(key.digest) or Caller(key) for key in live}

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
        return caller.described()

    def _identify(self, metadata: Iterable[tuple[str, Any]]) -> Caller:
        for name, value in metadata:
            if name == "authorization":
                scheme, _, secret = value.partition(" ")
                if scheme.lower() == "bearer" and (caller := self._callers.get(digest(secret))):
                    return caller
                raise RefusalError(StatusCode.UNAUTHENTICATED, "the API key is unknown or revoked")
        raise RefusalError(StatusCode.UNAUTHENTICATED, _NO_KEY)
