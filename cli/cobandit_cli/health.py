"""`cobandit health`."""

from typing import TYPE_CHECKING

from cobandit_cli.connection import connected
from cobandit_cli.failure import fail
from cobandit_cli.terminal import JsonOption, print_json, say

if TYPE_CHECKING:
    from cobandit_client import Client


@connected
def health(client: "Client", as_json: JsonOption = False) -> None:
    """Succeed only if the server, or one of the replicas, is SERVING. It needs no key."""
    import grpc
    from grpc_health.v1.health_pb2 import HealthCheckRequest
    from grpc_health.v1.health_pb2_grpc import HealthStub

    # The channel itself watches health, and gives calls only to a replica that is SERVING.
    try:
        HealthStub(client._channel).Check(HealthCheckRequest(), timeout=client._timeout)
    except grpc.RpcError as error:
        fail(f"{client._destination.name} is not serving: {error.details()}")
    if as_json:
        print_json({"status": "SERVING"})
    else:
        say("SERVING")
