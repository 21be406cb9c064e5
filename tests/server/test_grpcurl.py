"""Health and reflection, as a generic gRPC tool uses them."""

import json

import grpc
from grpc_reflection.v1alpha.reflection_pb2 import ServerReflectionRequest, ServerReflectionResponse

from tests.programs import attempt, from_conda_forge
from tests.server.calls import on_one_database


def grpcurl(server, *words):
    program = from_conda_forge("grpcurl", "bin/grpcurl")
    done = attempt(program, "-plaintext", server.address, *words)
    return done.stdout + done.stderr


@on_one_database
def test_all_that_is_listed_can_be_described(server):
    services = grpcurl(server, "list").split()
    assert services == [
        "cobandit.v1.Cobandit",
        "grpc.health.v1.Health",
        "grpc.reflection.v1.ServerReflection",
        "grpc.reflection.v1alpha.ServerReflection",
    ]
    for service in services:
        method = grpcurl(server, "list", service).split()[0]
        assert f"{method} is a method" in grpcurl(server, "describe", method)
    for symbol, kind in {
        "cobandit.v1.Decision": "a message",
        "cobandit.v1.Decision.action_id": "a field",
        "cobandit.v1.Feature.value": "a one-of",
        "cobandit.v1.EntryState": "an enum",
        "cobandit.v1.EntryState.ENTRY_STATE_OPEN": "an enum value",
        "google.protobuf.Timestamp": "a message",
    }.items():
        assert f"is {kind}" in grpcurl(server, "describe", symbol)


@on_one_database
def test_both_versions_of_reflection_tell_a_method_from_a_mistake(server):
    symbols = ["Cobandit.Refresh", "Cobandit.Reload", "Decision.nothing", "Nothing.id", ""]
    asked = [ServerReflectionRequest(file_containing_symbol=f"cobandit.v1.{s}") for s in symbols]
    with grpc.insecure_channel(server.address) as channel:
        for version in "v1", "v1alpha":
            ask = channel.stream_stream(
                f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo",
                ServerReflectionRequest.SerializeToString,
                ServerReflectionResponse.FromString,
            )
            assert [each.error_response.error_code for each in ask(iter(asked))] == [0, 5, 5, 5, 5]


@on_one_database
def test_health_lists_the_server_and_its_service(server):
    assert json.loads(grpcurl(server, "grpc.health.v1.Health/List"))["statuses"] == {
        "": {"status": "SERVING"},
        "cobandit.v1.Cobandit": {"status": "SERVING"},
    }
