"""gRPC's reflection service. The stock one has only v1alpha, and finds no method by its name."""

from collections.abc import Container, Iterable
from contextlib import suppress

import grpc
from google.protobuf import descriptor_pool, text_format
from google.protobuf.descriptor import FileDescriptor, ServiceDescriptor
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from grpc_reflection.v1alpha import reflection, reflection_pb2

from cobandit_server.api.grpc.service import add_service

_VERSIONS = "grpc.reflection.v1.ServerReflection", "grpc.reflection.v1alpha.ServerReflection"


def add_reflection(server: grpc.aio.Server, services: Iterable[ServiceDescriptor]) -> None:
    files = {service.full_name: service.file for service in services}
    descriptors = _Descriptors([*files.values(), reflection_pb2.DESCRIPTOR])
    servicer = reflection.aio.ReflectionServicer([*files, *_VERSIONS], descriptors)
    handler = grpc.stream_stream_rpc_method_handler(
        servicer.ServerReflectionInfo,
        reflection_pb2.ServerReflectionRequest.FromString,
        reflection_pb2.ServerReflectionResponse.SerializeToString,
    )
    for version in _VERSIONS:  # they are the same on the wire
        add_service(server, version, {"ServerReflectionInfo": handler})


class _Descriptors:
    """A pool of the served files, in which methods, fields and enum values are symbols too."""

    def __init__(self, files: Iterable[FileDescriptor]) -> None:
        self._pool = descriptor_pool.DescriptorPool()
        for file in files:
            self._add(file)
        self._pool.Add(_version_1())

    def __getattr__(self, name: str) -> object:
        return getattr(self._pool, name)

    def FindFileContainingSymbol(self, symbol: str) -> FileDescriptor:  # noqa: N802
        parent, _, name = symbol.rpartition(".")
        owner = parent if name in self._members(parent) else symbol
        file: FileDescriptor = self._pool.FindFileContainingSymbol(owner)
        return file

    def _members(self, symbol: str) -> Container[str]:
        with suppress(KeyError):
            return {*self._pool.FindServiceByName(symbol).methods_by_name}
        with suppress(KeyError):
            message = self._pool.FindMessageTypeByName(symbol)
            return {*message.fields_by_name, *message.oneofs_by_name}
        with suppress(KeyError):
            return {*self._pool.FindEnumTypeByName(symbol).values_by_name}
        return ()

    def _add(self, file: FileDescriptor) -> None:
        for dependency in file.dependencies:
            self._add(dependency)
        self._pool.AddSerializedFile(file.serialized_pb)


def _version_1() -> FileDescriptorProto:
    """grpcio-reflection has no descriptor for it. It is v1alpha's under another name."""
    file = FileDescriptorProto.FromString(reflection_pb2.DESCRIPTOR.serialized_pb)
    file.ClearField("options")
    renamed = text_format.MessageToString(file).replace("v1alpha", "v1")
    return text_format.Parse(renamed, FileDescriptorProto())
