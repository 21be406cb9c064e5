"""The client behind nginx, and beside a proxy that the environment names."""

import asyncio
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from grpc import StatusCode

from cobandit_client import AsyncClient, Client, CobanditError, Tls
from cobandit_client.proxies import bypasses_proxy
from tests.programs import attempt, plain_shell, program
from tests.waiting import PATIENCE, eventually

NGINX = """
daemon off; master_process off; pid nginx.pid; events {{}}
http {{
    log_format calls '$status $uri';
    access_log calls.log calls;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .;
    uwsgi_temp_path .; scgi_temp_path .;
    server {{
        listen {address} http2 {ssl};
        ssl_certificate {pem}/server.crt; ssl_certificate_key {pem}/server.key;
        if ($http_authorization != "Bearer sesame") {{ return 401; }}
        location / {{ grpc_pass {upstream}; }}
    }}
}}
"""


def takes_connections(address):
    host, port = address.split(":")
    with socket.socket() as probe:
        return probe.connect_ex((host, int(port))) == 0


@pytest.fixture
def gate(tmp_path, pem):
    """Starts an nginx that wants the key "sesame" on every call, and gives its address."""

    def start(upstream, *, tls=False):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            address = f"127.0.0.1:{probe.getsockname()[1]}"
        text = NGINX.format(address=address, upstream=upstream, pem=pem, ssl="ssl" * tls)
        (config := tmp_path / f"{address[10:]}.conf").write_text(text)
        command = [program("nginx", "nginx"), "-p", tmp_path, "-c", config, "-e", "errors.log"]
        process = stack.enter_context(subprocess.Popen(command))
        stack.callback(process.kill)
        eventually(lambda: process.poll() is not None or takes_connections(address))
        return address

    with ExitStack() as stack:
        yield start


@pytest.fixture(params=["clear", "tls"])
def gated(request, gate, server, pem):
    """A client's options for the server behind nginx, without the key."""
    tls = Tls(ca=pem / "ca.crt") if request.param == "tls" else None
    return {"address": gate(server.address, tls=bool(tls)), "tls": tls, "timeout": PATIENCE}


def test_the_first_call_passes_a_proxy_that_checks_keys(gated, client, campaign):
    client.create_campaign(campaign, dimension=1)

    async def select():
        async with AsyncClient(**gated, api_key="sesame", fallback=True) as behind:
            return await behind.select_action(campaign, "shop", [[1]])

    with Client(**gated, api_key="sesame", fallback=True) as behind:
        assert not behind.select_action(campaign, "shop", [[1]]).fallback
        assert campaign in [each.name for each in behind.list_campaigns()]
    with Client(**gated, api_key="sesame") as behind:
        behind.check_health()
    assert not asyncio.run(select()).fallback


@pytest.mark.parametrize("key", [None, "barley"])
def test_a_key_that_the_proxy_refuses_is_not_taken_for_an_outage(gated, key):
    with Client(**gated, api_key=key, fallback=True) as behind:
        with pytest.raises(CobanditError) as raised:
            behind.select_action("shops", "shop", [[1]])
        assert raised.value.code is StatusCode.UNAUTHENTICATED
        with pytest.raises(CobanditError, match="UNAUTHENTICATED"):
            behind.check_health()


def test_under_tls_the_health_watch_carries_the_key(gate, server, pem, tmp_path):
    address = gate(server.address, tls=True)
    with Client(address, api_key="sesame", tls=Tls(ca=pem / "ca.crt")) as behind:
        behind.get_caller()

    log = tmp_path / "calls.log"
    eventually(lambda: "/Watch" in log.read_text(), "nginx has logged the watch")
    assert "401" not in log.read_text()


def test_one_replica_that_serves_is_enough_behind_proxies(gate, server, nowhere):
    with Client([gate(nowhere), gate(server.address)], api_key="sesame") as behind:
        for call in 4 * [behind.get_caller] + 4 * [behind.check_health, behind.get_caller]:
            call()
    with Client(gate(nowhere), api_key="sesame") as behind:  # noqa: SIM117
        with pytest.raises(CobanditError, match=r"is not serving.*502"):
            behind.check_health()


@pytest.mark.slow
def test_a_call_rides_out_a_restart_behind_a_proxy(gate, start_server):
    first = start_server()
    options = {"api_key": "sesame", "timeout": PATIENCE}
    with Client(gate(first.address), **options) as behind, ThreadPoolExecutor() as threads:
        behind.check_health()
        first.process.kill()
        first.process.wait()

        created = threads.submit(behind.create_campaign, "shops")
        start_server("--listen", first.address)

        assert created.result().name == "shops"


def check_health(address, proxy, timeout):
    """In a process of its own, whose environment names only this proxy."""
    shell = {k: v for k, v in plain_shell().items() if "proxy" not in k.lower()}
    code = f"import cobandit_client as c; c.Client({address!r}, timeout={timeout}).check_health()"
    return attempt(sys.executable, "-c", code, env=shell | {"https_proxy": f"http://{proxy}"})


def test_loopback_is_reached_without_the_proxy(server, nowhere):
    done = check_health(server.address, nowhere, PATIENCE)

    assert done.returncode == 0, done.stderr


def test_other_hosts_are_still_reached_through_it():
    with socket.create_server(("127.0.0.1", 0)) as proxy, ThreadPoolExecutor() as threads:
        proxy.settimeout(PATIENCE)
        address = f"127.0.0.1:{proxy.getsockname()[1]}"
        threads.submit(check_health, "bandit.invalid:443", address, PATIENCE)
        with proxy.accept()[0] as connection:
            assert connection.recv(100).startswith(b"CONNECT bandit.invalid:443 ")
        proxy.close()


@pytest.mark.parametrize(
    ("host", "variables", "direct"),
    [
        *[(h, {}, True) for h in ("LOCALHOST", "a.localhost.", "127.0.1.1", "::1", "0.0.0.0")],
        ("::ffff:127.0.0.1", {}, True),
        ("localhost.example", {}, False),
        ("10.1.2.3", {}, False),
        ("10.1.2.3", {"NO_PROXY": "a.example, 10.0.0.0/8"}, True),
        ("11.1.2.3", {"NO_PROXY": "10.0.0.0/8"}, False),
        ("a.example", {"no_proxy": "*"}, True),
        ("a.shop.example", {"NO_PROXY": ".shop.example"}, True),
        ("workshop.example", {"NO_PROXY": "shop.example"}, False),
        ("a.example", {"NO_PROXY": "a.example:443"}, True),
        ("a.example", {"NO_PROXY": "a.example:80"}, False),
        ("a.example", {"NO_PROXY": "*", "no_proxy": "b.example"}, False),
        ("a.example", {"NO_PROXY": "*", "no_grpc_proxy": ""}, False),
    ],
)
def test_which_hosts_bypass_the_proxy(monkeypatch, host, variables, direct):
    for name in "no_proxy", "NO_PROXY", "no_grpc_proxy":
        monkeypatch.delenv(name, raising=False)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)

    assert bypasses_proxy(host, 443) is direct
