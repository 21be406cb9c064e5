import socket

import pytest

from cobandit_cli import serve
from cobandit_server import listening, logs, server
from cobandit_server.options import Address, Http, Options, StartError


@pytest.fixture
def http_with(run, monkeypatch):
    """Where `serve` would put HTTP, with a default port that the test holds."""
    with socket.create_server(("127.0.0.1", 0)) as default:
        monkeypatch.setattr(serve, "DEFAULT_HTTP", f"127.0.0.1:{default.getsockname()[1]}")
        monkeypatch.setattr(logs, "configure", lambda *_: None)
        given = []
        monkeypatch.setattr(server, "serve", lambda options, _: given.append(options.http))

        def address(*flags, taken=False):
            if not taken:
                default.close()
            assert run("serve", *flags).status == 0
            return given[-1] and str(given[-1].address)

        yield address


def test_http_is_on_by_default_only_beside_the_default_grpc_port(http_with):
    assert http_with(taken=True) is None
    assert http_with() == serve.DEFAULT_HTTP
    assert http_with("--listen", "127.0.0.1:7") is None
    assert http_with("--http", "off") is None
    assert http_with("--listen", "127.0.0.1:7", "--http", "127.0.0.1:8") == "127.0.0.1:8"


def test_http_beyond_loopback_needs_tls_and_a_key():
    local = Address("127.0.0.1", 0)
    with pytest.raises(StartError, match=":8 can be reached from other machines"):
        listening.check_exposure(Options("", local, local, http=Http(Address("0.0.0.0", 8))), False)
