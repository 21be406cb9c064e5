"""From a call's bytes to its request message."""

from typing import Any

from google.protobuf.descriptor import Descriptor
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass

from cobandit.v1 import decisions_pb2, values_pb2
from cobandit_server.refusal import invalid


def request_type(descriptor: Descriptor) -> Any:
    """In a `SelectActionRequest`, each of the `candidates` is left as bytes.

    The same products come again and again, so `inputs.action` knows most by their encoding.
    """
    if descriptor.file is not decisions_pb2.DESCRIPTOR:
        return GetMessageClass(descriptor)
    file = FileDescriptorProto.FromString(descriptor.file.serialized_pb)
    (selection,) = (each for each in file.message_type if each.name == "SelectActionRequest")
    (candidates,) = (field for field in selection.field if field.name == "candidates")
    candidates.type = candidates.TYPE_BYTES
    candidates.ClearField("type_name")
    pool = DescriptorPool()
    pool.AddSerializedFile(values_pb2.DESCRIPTOR.serialized_pb)
    pool.Add(file)
    return GetMessageClass(pool.FindMessageTypeByName(descriptor.full_name))


def decoded(message_type: Any, data: bytes) -> Any:
    try:
        return message_type.FromString(data)
    except DecodeError:
        raise invalid(f"the request is not a valid {message_type.__name__}") from None
