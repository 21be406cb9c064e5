"""From a call's bytes to its request message."""

from typing import Any

from google.protobuf.descriptor import Descriptor
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass

from cobandit.opaque import opaque_class
from cobandit_server.refusal import invalid

# The same products and context values come again, and `features` knows them by their bytes.
_LEFT_ENCODED = {
    "SelectActionRequest": ["candidates", "context"],
    "LogEntry": ["action", "context"],
}
_WITH_FEATURES = {"SelectActionRequest", "SelectActionsRequest", "ImportLogRequest"}


def request_type(descriptor: Descriptor) -> Any:
    if descriptor.name in _WITH_FEATURES:
        return opaque_class(descriptor, _LEFT_ENCODED)
    return GetMessageClass(descriptor)


def decoded(message_type: Any, data: bytes) -> Any:
    try:
        return message_type.FromString(data)
    except DecodeError:
        raise invalid(f"the request is not a valid {message_type.__name__}") from None
