"""A request that offers HTTP/2, as Java's HttpClient does, is served as if it had not."""

import json
import re
import socket
import time
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.programs import program, run
from tests.waiting import PATIENCE

OFFER = "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n"


def request(campaign, name, headers, *, chunked=False):
    body = json.dumps({"task": "t", "request_id": name, "candidates": ["a"]})
    start = f"POST /v1/campaigns/{campaign}/decisions HTTP/1.1\r\nHost: localhost\r\n"
    start += f"Content-Type: application/json\r\n{headers}"
    if chunked:
        return f"{start}Transfer-Encoding: chunked\r\n\r\n{len(body):x}\r\n{body}\r\n0\r\n\r\n"
    return f"{start}Content-Length: {len(body)}\r\n\r\n{body}"


def answers(server, text, piece):
    address = urlsplit(server.http_url)
    with socket.create_connection((address.hostname, address.port), PATIENCE) as link:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        for start in range(0, len(text), piece):
            link.sendall(text[start : start + piece].encode())
            time.sleep(0.001)
        return link.makefile().read()


@pytest.mark.parametrize("piece", [7, 10_000], ids=["in pieces", "at once"])
def test_each_request_of_a_connection_keeps_its_body(server, client, campaign, piece):
    client.create_campaign(campaign)
    sent = [
        request(campaign, "a", OFFER),
        request(campaign, "b", OFFER, chunked=True),
        request(campaign, "c", ""),
        request(campaign, "d", "Connection: upgrade, close\r\nUpgrade: websocket\r\n"),
    ]
    found = re.findall(r'"decision_id":"t/(\w)"', answers(server, "".join(sent), piece))
    assert found == list("abcd")


def test_a_tunnel_is_refused(server):
    text = f"CONNECT /healthz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n{OFFER}\r\n"
    assert answers(server, text, len(text)).startswith("HTTP/1.1 405")


@pytest.mark.slow
def test_javas_standard_client_posts_as_it_comes(server, client, campaign, tmp_path):
    java = Path(program("javac", "default-jdk-headless")).resolve().with_name("java")
    client.create_campaign(campaign)
    body = {"task": "t", "candidates": ["a"], "context": {"longer than a packet": "x" * 300_000}}
    (tmp_path / "body.json").write_text(json.dumps(body))
    url = f"{server.http_url}/v1/campaigns/{campaign}/decisions"

    printed = run(java, Path(__file__).with_name("JavaCaller.java"), url, tmp_path / "body.json")

    assert [json.loads(line).get("action_id") for line in printed.splitlines()] == ["a"] * 4
    assert client.get_campaign(campaign).decisions == 4
