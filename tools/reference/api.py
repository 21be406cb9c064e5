"""The page of RPCs and messages."""

from collections.abc import Iterator

from google.protobuf.descriptor_pb2 import (
    DescriptorProto,
    FieldDescriptorProto,
    FileDescriptorProto,
)

from cobandit_server.api.http.routes import ROUTES
from cobandit_server.api.http.statuses import STATUSES
from tools.reference.contract import ENUM, MEMBER, MESSAGE, SERVICE, SYNTAX, comment, files
from tools.reference.markdown import code, table

_PACKAGE = ".cobandit.v1."


def blocks() -> Iterator[str]:
    service = files()["service"]
    yield "# The API"
    yield comment(service, SYNTAX)
    yield "## Calls"
    yield f"The service is `{service.package}.{service.service[0].name}`."
    yield comment(service, SERVICE, 0)
    yield "[From another language](../guides/other-languages.md) shows calls over HTTP and gRPC."
    yield table(["RPC", "Meaning", "Request", "Answer", "HTTP route"], _calls(service))
    yield "## HTTP statuses"
    statuses = ([code(status.name), str(http)] for status, http in STATUSES.items())
    yield table(["Code", "HTTP status"], statuses)
    for name, file in files().items():
        if file is not service:
            yield f"## {name}.proto"
            yield comment(file, SYNTAX)
            yield from _messages(file)
            yield from _enums(file)


def _calls(file: FileDescriptorProto) -> Iterator[list[str]]:
    for n, method in enumerate(file.service[0].method):
        route = ROUTES[method.name]
        yield [
            code(method.name),
            comment(file, SERVICE, 0, MEMBER, n),
            _link(method.input_type),
            _link(method.output_type),
            code(f"{route.verb} {route.path}"),
        ]


def _messages(file: FileDescriptorProto) -> Iterator[str]:
    for n, message in enumerate(file.message_type):
        yield f"### {message.name}"
        if message.name == "Settings":
            yield "[Settings](settings.md) has a page of its own."
            continue
        yield comment(file, MESSAGE, n)
        fields = [
            (code(field.name), _type(message, field), comment(file, MESSAGE, n, MEMBER, m))
            for m, field in enumerate(message.field)
        ]
        yield "\n".join(map(_line, fields)) or "It has no fields."


def _line(field: tuple[str, str, str]) -> str:
    name, kind, meaning = field
    return f"- {name} ({kind}){':' * bool(meaning)} {' '.join(meaning.split())}".rstrip()


def _enums(file: FileDescriptorProto) -> Iterator[str]:
    for n, enum in enumerate(file.enum_type):
        yield f"### {enum.name}"
        yield comment(file, ENUM, n)
        rows = (
            [code(value.name), comment(file, ENUM, n, MEMBER, m)]
            for m, value in enumerate(enum.value)
        )
        yield table(["Value", "Meaning"], rows)


def _type(message: DescriptorProto, field: FieldDescriptorProto) -> str:
    for entry in message.nested_type:
        if entry.options.map_entry and field.type_name.endswith(f".{entry.name}"):
            return "map from {} to {}".format(*(_type(entry, each) for each in entry.field))
    scalar = FieldDescriptorProto.Type.Name(field.type).removeprefix("TYPE_").lower()
    name = _link(field.type_name) if field.type_name else scalar
    if field.label == FieldDescriptorProto.LABEL_REPEATED:
        return f"list of {name}"
    if field.proto3_optional:
        return f"optional {name}"
    if field.HasField("oneof_index"):
        return f"{name}, in oneof `{message.oneof_decl[field.oneof_index].name}`"
    return name


def _link(type_name: str) -> str:
    name = type_name.rpartition(".")[2]
    return f"[{name}](#{name.lower()})" if type_name.startswith(_PACKAGE) else name
