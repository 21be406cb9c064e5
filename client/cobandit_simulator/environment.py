"""The server that the guides' commands call."""

import os

from cobandit_client import Client


def client_from_environment() -> Client:
    address = os.environ.get("COBANDIT_SERVER", "127.0.0.1:50051")
    return Client(address, api_key=os.environ.get("COBANDIT_API_KEY"), timeout=60)
