"""Keeps the guides' made-up visitors out of a real campaign."""

import os
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from cobandit_client import Client, CobanditError


@contextmanager
def made_up_shop(campaign: str, skus: Collection[str]) -> Iterator[Client]:
    """A client of the server that commands call. It exits unless the campaign has only `skus`."""
    if sys.argv[1:]:
        sys.exit(f"This takes no arguments. It sends made-up visitors to the campaign {campaign}.")
    address = os.environ.get("COBANDIT_SERVER", "127.0.0.1:50051")
    with Client(address, api_key=os.environ.get("COBANDIT_API_KEY"), timeout=60) as client:
        try:
            for action in client.list_actions(campaign):
                if action.action_id not in skus:
                    sys.exit(
                        f"{action.action_id!r} is no product of the made-up shop. Made-up visitors "
                        f"would spoil the campaign {campaign}, so none were sent."
                    )
            yield client
        except CobanditError as error:
            sys.exit(error.message)
