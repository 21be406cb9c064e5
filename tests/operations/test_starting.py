"""What keeps a server from starting. Nothing here ever listens beyond loopback."""

import asyncio
import socket
from pathlib import Path

import pytest

from cobandit_server import listening
from cobandit_server.options import Address, Options, StartError
from cobandit_server.server import running

LOOPBACK, EVERYWHERE = Address("127.0.0.1", 0), Address("0.0.0.0", 0)
PASSWORD = "correct-horse"


def start(options):
    async def enter():
        async with running(options):
            pass

    asyncio.run(enter())


@pytest.fixture
def closed_port():
    """Bound, so that it is nobody else's, and not listening."""
    with socket.socket() as held:
        held.bind(LOOPBACK)
        yield held.getsockname()[1]


def test_an_unprotected_server_stops_before_it_binds_beyond_loopback(sqlite_url, monkeypatch):
    monkeypatch.setattr(listening, "bind", lambda *_: pytest.fail("it went on to bind"))
    with pytest.raises(StartError, match=r"needs TLS .* and a key .* --allow-insecure"):
        start(Options(sqlite_url, EVERYWHERE, LOOPBACK))


@pytest.mark.parametrize("host", ["0.0.0.0", "::"])
def test_beyond_loopback_takes_both_tls_and_a_key_or_the_flag(host):
    def check(has_keys, **flags):
        listening.check_exposure(Options("", Address(host, 0), LOOPBACK, **flags), has_keys)

    with pytest.raises(StartError, match="needs TLS"):
        check(has_keys=True)
    with pytest.raises(StartError, match="needs a key"):
        check(has_keys=False, tls_cert=Path("server.crt"))
    check(has_keys=True, tls_cert=Path("server.crt"))
    check(has_keys=False, allow_insecure=True)


def test_a_second_server_gets_neither_the_file_nor_the_ports(server, sqlite_url):
    calls, scrapes = (Address.parse("", text) for text in (server.address, server.metrics_address))
    with pytest.raises(ValueError, match="in use by another cobandit server"):
        start(Options(server.db, LOOPBACK, LOOPBACK))
    with pytest.raises(StartError, match=f"cannot listen on {calls}"):
        start(Options(sqlite_url, calls, LOOPBACK))
    with pytest.raises(StartError, match=f"cannot serve metrics on {scrapes}"):
        start(Options(sqlite_url, LOOPBACK, scrapes))


@pytest.mark.parametrize(
    "template",
    [
        "postgresql://me:{password}@127.0.0.1:{port}/db",
        "postgresql://me@127.0.0.1:{port}/db?password={password}",
        "postgresql://me:{password}@127.0.0.1:{port}/db?no_such_option=1",
        "postgresql://me:start@{password}@127.0.0.1:{port}/db",
        "postgresql:/me:{password}@127.0.0.1:{port}/db",
        "mysql://me:{password}@127.0.0.1:{port}/db",
    ],
)
def test_a_database_that_cannot_be_opened_keeps_its_password(run, filled, closed_port, template):
    url = template.format(password=PASSWORD, port=closed_port)
    with pytest.raises(ValueError) as refused:
        start(Options(url, LOOPBACK, LOOPBACK))
    move = ["db", "move", "--db", f"sqlite:///{filled}", "--to", url]
    for error in str(refused.value), run("key", "list", "--db", url).error, run(*move).error:
        assert PASSWORD not in error and "unexpected" not in error


def test_health_fails_where_no_server_listens(run, closed_port):
    assert "is not serving" in run("health", "--server", f"127.0.0.1:{closed_port}").error
