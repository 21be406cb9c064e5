"""`cobandit health`."""

from typing import TYPE_CHECKING

from cobandit_cli.connection import connected
from cobandit_cli.terminal import JsonOption, print_json, say

if TYPE_CHECKING:
    from cobandit_client import Client


@connected
def health(client: "Client", as_json: JsonOption = False) -> None:
    """Succeed only if the server, or one of the replicas, is SERVING. It needs no key."""
    client.check_health()
    if as_json:
        print_json({"status": "SERVING"})
    else:
        say("SERVING")
