from functools import partial

import pytest
import requests

from cobandit_client import Client, Tls
from cobandit_server.listening import credentials
from cobandit_server.options import Address, Options, StartError
from tests.waiting import PATIENCE
from tests.web.calls import http


def identity(pem, name):
    return ["--tls-cert", str(pem / f"{name}.crt"), "--tls-key", str(pem / f"{name}.key")]


def test_a_server_with_tls_takes_only_tls(run, pem, start_server):
    server = start_server(*identity(pem, "server"), "--http", "127.0.0.1:0")
    address = server.address
    assert server.http_url.startswith("https://")
    assert http(server, "GET", "/healthz", verify=pem / "ca.crt").json() == {"status": "SERVING"}
    with Client(address, tls=Tls(pem / "ca.crt"), timeout=PATIENCE) as client:
        assert client.create_campaign("private").name == "private"
    health = ["health", "--server", address, "--timeout", PATIENCE]
    assert run(*health, "--tls-ca", pem / "ca.crt").out == "SERVING\n"
    assert "is not serving" in run(*health).error
    assert "is not serving" in run(*health, "--tls-ca", pem / "other-ca.crt").error


def test_client_certificates_must_come_from_the_named_authority(run, pem, start_server):
    flags = "--tls-client-ca", str(pem / "ca.crt"), "--http", "127.0.0.1:0"
    server = start_server(*identity(pem, "server"), *flags)
    get = partial(http, server, "GET", "/healthz", verify=pem / "ca.crt")
    assert get(cert=tuple(identity(pem, "client")[1::2])).ok
    for cert in None, tuple(identity(pem, "stranger")[1::2]):
        with pytest.raises(requests.ConnectionError):
            get(cert=cert)
    health = ["health", "--server", server.address, "--timeout", PATIENCE]
    health += ["--tls-ca", pem / "ca.crt"]
    assert run(*health, *identity(pem, "client"), "--json").json == {"status": "SERVING"}
    assert "is not serving" in run(*health).error
    assert "is not serving" in run(*health, *identity(pem, "stranger")).error


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (["server.crt", None, None], "needs both"),
        ([None, None, "ca.crt"], "needs both"),
        (["server.crt", "client.key", None], "do not match"),
        (["server.crt", "server.key", "ca.key"], "not PEM"),
    ],
)
def test_files_that_cannot_work_are_refused_at_the_start(pem, files, cause):
    anywhere = Address("127.0.0.1", 0)
    with pytest.raises(StartError, match=cause):
        credentials(Options("", anywhere, anywhere, *(file and pem / file for file in files)))
