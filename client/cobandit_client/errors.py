"""The one exception that the clients raise."""

from reprlib import repr as abridged

import grpc

from cobandit.v1 import values_pb2

_CODES = {code.value[0]: code for code in grpc.StatusCode}


class CobanditError(Exception):
    """A call, or one item of a batch, that failed. `code` is a `grpc.StatusCode`."""

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return f"{self.code.name}: {self.message}"


def invalid(message: str) -> CobanditError:
    """For input that cannot be sent."""
    return CobanditError(grpc.StatusCode.INVALID_ARGUMENT, message)


def mistyped(field: str, expected: str, value: object) -> CobanditError:
    return invalid(f"{field} must be {expected}, not {abridged(value)}")


def read_error(status: values_pb2.ItemStatus) -> CobanditError:
    return CobanditError(_CODES.get(status.code, grpc.StatusCode.UNKNOWN), status.message)
