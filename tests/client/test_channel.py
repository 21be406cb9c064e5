import os
import signal
import socket

import numpy as np
import pytest
from grpc import StatusCode

from cobandit_client import Client, CobanditError, Tls


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "[::ffff:127.0.0.1]"])
def test_a_dead_address_in_the_list_is_passed_over(server, campaign, nowhere, host):
    live = f"{host}:{server.address.rpartition(':')[2]}"

    with Client(f"{nowhere}, {live}") as client:
        client.create_campaign(campaign)
        assert {client.get_campaign(campaign).name for _ in range(4)} == {campaign}


def test_a_name_that_is_gone_is_passed_over_unless_all_are(server, campaign, monkeypatch):
    look_up = socket.getaddrinfo

    def without_gone(host, *arguments, **options):
        if host == "gone":
            raise socket.gaierror
        return look_up(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", without_gone)

    with Client(["gone:1", server.address]) as client:
        assert client.create_campaign(campaign).name == campaign
    with pytest.raises(CobanditError, match="UNAVAILABLE: cannot look up"):
        Client(["gone:1", "gone:2"])


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
@pytest.mark.slow
def test_calls_are_shared_among_servers_and_outlive_one(server, start_server, campaign, fault):
    other = start_server()
    # The two share no database, so the seed of the campaign tells which of them answered.
    for seed, address in enumerate([server.address, other.address]):
        with Client(address) as client:
            client.create_campaign(campaign, seed=seed)

    with Client([server.address, other.address], timeout=30) as client:
        answers = (client.get_campaign(campaign).settings["seed"] for _ in range(1000))
        assert 0 in answers
        assert 1 in answers
        other.process.send_signal(fault)
        try:
            assert [next(answers) for _ in range(10)] == [0] * 10
        finally:
            other.process.kill()


@pytest.mark.slow
def test_large_calls_outlive_a_frozen_server_too(server, start_server, campaign):
    other, rows = start_server(), np.ones((100, 100))
    for address in server.address, other.address:
        with Client(address) as client:
            client.create_campaign(campaign, dimension=100, policy="independent")

    with (
        Client([server.address, other.address], timeout=16) as client,
        Client(other.address) as own,
    ):
        while not own.get_campaign(campaign).decisions:
            client.select_action(campaign, "shop", rows)
        other.process.send_signal(signal.SIGSTOP)
        try:
            assert len({client.select_action(campaign, "shop", rows).id for _ in range(4)}) == 4
        finally:
            other.process.kill()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"address": "localhost"}, "HOST:PORT"),
        ({"address": "http://localhost:50051"}, "HOST:PORT"),
        ({"address": "localhost:70000"}, "port"),
        ({"address": []}, "at least one address"),
        ({"timeout": 0}, "timeout"),
        ({"timeout": float("nan")}, "timeout"),
        ({"api_key": "se\ncret"}, "api_key must be printable ASCII text$"),
        ({"tls": True}, "Tls"),
        ({"tls": Tls(ca="absent.pem")}, "cannot read absent.pem"),
        ({"tls": Tls(ca=os.devnull)}, "not a PEM file"),
        ({"tls": Tls(certificate=__file__)}, "given together"),
    ],
)
def test_a_bad_option_is_refused_at_once(options, cause):
    with pytest.raises(CobanditError, match=cause) as raised:
        Client(**options)

    assert raised.value.code is StatusCode.INVALID_ARGUMENT


def test_a_key_that_does_not_go_with_its_certificate_is_refused(tmp_path):
    broken = tmp_path / "broken.pem"
    broken.write_text("-----BEGIN CERTIFICATE-----\n")

    with pytest.raises(CobanditError, match="not the unencrypted key of"):
        Client(tls=Tls(certificate=broken, key=broken))
