"""The one place where a refusal becomes an HTTP status."""

from grpc import StatusCode

from cobandit_server.refusal import RefusalError

STATUSES = {
    StatusCode.INVALID_ARGUMENT: 400,
    StatusCode.UNAUTHENTICATED: 401,
    StatusCode.PERMISSION_DENIED: 403,
    StatusCode.NOT_FOUND: 404,
    StatusCode.ALREADY_EXISTS: 409,
    StatusCode.FAILED_PRECONDITION: 409,
    StatusCode.ABORTED: 409,
    StatusCode.OUT_OF_RANGE: 410,
    StatusCode.RESOURCE_EXHAUSTED: 429,
    StatusCode.INTERNAL: 500,
    StatusCode.UNAVAILABLE: 503,
}
# For what can only go wrong over HTTP.
OWN_STATUSES = {
    405: StatusCode.UNIMPLEMENTED,
    408: StatusCode.DEADLINE_EXCEEDED,
    413: StatusCode.RESOURCE_EXHAUSTED,
    415: StatusCode.INVALID_ARGUMENT,
}
_HEADERS = {
    401: {"www-authenticate": "Bearer"},
    408: {"connection": "close"},
    429: {"retry-after": "1"},
    503: {"retry-after": "1"},
}


class HttpRefusalError(RefusalError):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(OWN_STATUSES[status], message)
        self.status = status


def status_of(refusal: RefusalError) -> tuple[int, dict[str, str]]:
    """With the headers that go with it."""
    status = refusal.status if isinstance(refusal, HttpRefusalError) else STATUSES[refusal.code]
    return status, dict(_HEADERS.get(status, {}))
