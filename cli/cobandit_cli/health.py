"""`cobandit health`."""

from typing import TYPE_CHECKING

from cobandit_cli.connection import with_client
from cobandit_cli.terminal import JsonOption, print_result

if TYPE_CHECKING:
    from cobandit_client import Client


@with_client
def health(client: "Client", as_json: JsonOption = False) -> None:
    """Succeed only if the server, or one of the replicas, is SERVING. It needs no key."""
    client.check_health()
    print_result("SERVING", {"status": "SERVING"}, as_json)
