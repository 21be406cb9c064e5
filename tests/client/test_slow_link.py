"""Calls whose bytes keep a ping waiting for longer than a frozen replica is given."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import numpy as np
import pytest

from cobandit_client import Candidate, Client
from tests.waiting import PATIENCE

BYTES_A_SECOND = 125_000
ROWS = np.random.default_rng(0).random((500, 200))  # 800 kB


def carry(source, sink):
    with suppress(OSError):
        while chunk := source.recv(BYTES_A_SECOND // 20):
            time.sleep(len(chunk) / BYTES_A_SECOND)
            sink.sendall(chunk)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_RDWR)


@contextmanager
def slow_link(address):
    """The address of a relay that carries 1 Mbit/s each way, and the connections that it took."""
    host, port = address.split(":")
    ends = []

    def relay():
        with suppress(OSError):
            while True:
                ends.append(pair := (door.accept()[0], socket.create_connection((host, port))))
                threads.submit(carry, *pair)
                threads.submit(carry, *reversed(pair))

    with ThreadPoolExecutor(64) as threads, socket.create_server(("127.0.0.1", 0)) as door:
        threads.submit(relay)
        try:
            yield f"127.0.0.1:{door.getsockname()[1]}", ends
        finally:
            door.shutdown(socket.SHUT_RDWR)
    for near, far in ends:
        near.close()
        far.close()


@pytest.mark.slow
def test_large_requests_and_answers_cross_a_slow_link_at_the_first_try(server, client, campaign):
    actions = [Candidate(n, row) for n, row in enumerate(ROWS)]
    client.create_campaign(campaign, dimension=200, policy="independent")
    client.put_actions(campaign, actions)

    def connections_for(call):
        with slow_link(server.address) as (address, ends), Client(address, timeout=PATIENCE) as far:
            call(far)
            return len(ends)

    calls = [
        lambda far: far.put_actions(campaign, actions, task="own"),
        lambda far: far.select_action(campaign, "shop", ROWS),
        lambda far: list(far.list_actions(campaign)),
    ]
    with ThreadPoolExecutor(len(calls)) as threads:
        assert list(threads.map(connections_for, calls)) == [1, 1, 1]
    assert len(list(client.list_actions(campaign, "own"))) == len(actions)
